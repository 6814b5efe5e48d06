//! Circuits for arithmetic on words, whose lowest bit comes first.

use super::{Bit, Circuit};

impl Circuit {
    pub fn each(
        &mut self,
        a: &[Bit],
        b: &[Bit],
        mut gate: impl FnMut(&mut Self, Bit, Bit) -> Bit,
    ) -> Vec<Bit> {
        a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    /// With the carry out.
    pub fn add_words(&mut self, a: &[Bit], b: &[Bit], mut carry: Bit) -> (Vec<Bit>, Bit) {
        let sum = self.each(a, b, |circuit, a, b| {
            let half = circuit.xor(a, b);
            let bit = circuit.xor(half, carry);
            carry = circuit.ite(half, carry, a.min(b));
            bit
        });
        (sum, carry)
    }

    /// With whether `a` is at least `b`.
    pub fn subtract_words(&mut self, a: &[Bit], b: &[Bit]) -> (Vec<Bit>, Bit) {
        self.add_words(a, &b.iter().map(|&bit| !bit).collect::<Vec<_>>(), Bit::TRUE)
    }

    pub fn same_words(&mut self, a: &[Bit], b: &[Bit]) -> Bit {
        let differences = self.each(a, b, Self::xor);
        !self.or(differences)
    }

    pub fn less(&mut self, a: &[Bit], b: &[Bit], is_signed: bool) -> Bit {
        a.iter()
            .zip(b)
            .enumerate()
            .fold(Bit::FALSE, |below, (at, (&x, &y))| {
                let differ = self.xor(x, y);
                self.ite(
                    differ,
                    if is_signed && at + 1 == a.len() { x } else { y },
                    below,
                )
            })
    }

    pub fn multiply(&mut self, a: &[Bit], b: &[Bit]) -> Vec<Bit> {
        let zeros = |word: &[Bit]| word.iter().filter(|&&bit| bit == Bit::FALSE).count();
        let (a, b, mut product) = if zeros(a) > zeros(b) {
            (b, a, vec![Bit::FALSE; a.len()])
        } else {
            (a, b, vec![Bit::FALSE; a.len()])
        };
        for (shift, &bit) in b.iter().enumerate().filter(|(_, bit)| **bit != Bit::FALSE) {
            let partial: Vec<_> = a[..a.len() - shift]
                .iter()
                .map(|&other| self.and([bit, other]))
                .collect();
            let upper = self.add_words(&product[shift..], &partial, Bit::FALSE).0;
            product[shift..].copy_from_slice(&upper);
        }
        product
    }

    /// The quotient and the remainder, by long division. A divisor of zero gives all ones and the
    /// dividend.
    pub fn divide(&mut self, dividend: &[Bit], divisor: &[Bit]) -> [Vec<Bit>; 2] {
        let mut quotient = vec![Bit::FALSE; dividend.len()];
        let mut rest = Vec::new();
        for at in (0..dividend.len()).rev() {
            rest.insert(0, dividend[at]);
            let (less, fits) = self.subtract_words(&rest, &divisor[..rest.len()]);
            let is_longer = self.or(divisor[rest.len()..].iter().copied());
            quotient[at] = self.and([fits, !is_longer]);
            rest = self.each(&less, &rest, |circuit, less, rest| {
                circuit.ite(quotient[at], less, rest)
            });
        }
        [quotient, rest]
    }

    /// Towards the low end, with `fill` coming in.
    pub fn shift_right(&mut self, word: &[Bit], distance: &[Bit], fill: Bit) -> Vec<Bit> {
        let stages = (word.len().next_power_of_two().ilog2() as usize).min(distance.len());
        let mut word = word.to_vec();
        for (stage, &bit) in distance[..stages].iter().enumerate() {
            word = (0..word.len())
                .map(|at| {
                    self.ite(
                        bit,
                        word.get(at + (1 << stage)).copied().unwrap_or(fill),
                        word[at],
                    )
                })
                .collect();
        }
        let is_beyond = self.or(distance[stages..].iter().copied());
        word.into_iter()
            .map(|bit| self.ite(is_beyond, fill, bit))
            .collect()
    }
}
