//! A performance profile (Dolan and Moré, 2002) as SVG: for each factor, the share of the models
//! that a run solved within that factor of the faster run's time.

use std::io::{self, Write};

use quick_xml::escape::escape;

use super::results::Record;

/// Times below this are noise.
const SHORTEST: f64 = 0.01;
const STYLES: [&str; 2] = [
    r##"stroke="#0b5cad""##,
    r##"stroke="#c2410c" stroke-dasharray="7 4""##,
];
const LEFT: f64 = 60.0;
const RIGHT: f64 = 620.0;
const TOP: f64 = 20.0;
const BOTTOM: f64 = 320.0;

/// In base-2 logarithms, rising.
fn factors(pairs: &[[&Record; 2]], side: usize) -> Vec<f64> {
    let time = |record: &Record| {
        if record.is_solved() {
            record.seconds.max(SHORTEST)
        } else {
            f64::INFINITY
        }
    };
    let solved = pairs.iter().filter(|pair| pair[side].is_solved());
    let mut factors: Vec<_> = solved
        .map(|pair| (time(pair[side]) / time(pair[0]).min(time(pair[1]))).log2())
        .collect();
    factors.sort_by(f64::total_cmp);
    factors
}

pub fn draw(svg: &mut dyn Write, pairs: &[[&Record; 2]], names: &[String; 2]) -> io::Result<()> {
    let curves = [0, 1].map(|side| factors(pairs, side));
    let doublings = (curves
        .iter()
        .flatten()
        .copied()
        .fold(0.0, f64::max)
        .min(60.0)
        + 1.0)
        .floor();
    let x = |factor: f64| LEFT + (RIGHT - LEFT) * factor / doublings;
    let y = |share: f64| BOTTOM - (BOTTOM - TOP) * share;
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 420" font-family="sans-serif" font-size="13">"#
    )?;
    writeln!(
        svg,
        r#"<title>Performance profile</title><rect width="640" height="420" fill="white"/>"#
    )?;
    for percent in (0..=100).step_by(25) {
        let height = y(f64::from(percent) / 100.0);
        writeln!(
            svg,
            r##"<path d="M{LEFT} {height}H{RIGHT}" stroke="#ddd"/>"##
        )?;
        writeln!(
            svg,
            r#"<text x="52" y="{}" text-anchor="end">{percent}%</text>"#,
            height + 4.0
        )?;
    }
    for doubling in (0..=doublings as usize).step_by(1 + doublings as usize / 10) {
        writeln!(
            svg,
            r#"<text x="{:.1}" y="340" text-anchor="middle">{}×</text>"#,
            x(doubling as f64),
            1_u64 << doubling
        )?;
    }
    writeln!(
        svg,
        r#"<text x="340" y="362" text-anchor="middle">Models solved within this factor of the faster time</text>"#
    )?;
    for (((factors, name), style), height) in curves.iter().zip(names).zip(STYLES).zip([384, 404]) {
        write!(
            svg,
            r#"<path fill="none" stroke-width="2" {style} d="M{LEFT} {BOTTOM}"#
        )?;
        for (&factor, solved) in factors.iter().zip(1..) {
            write!(
                svg,
                "H{:.1}V{:.1}",
                x(factor),
                y(f64::from(solved) / pairs.len() as f64)
            )?;
        }
        writeln!(
            svg,
            r#"H{RIGHT}M{LEFT} {}h30"/><text x="98" y="{height}">{}</text>"#,
            height - 4,
            escape(name)
        )?;
    }
    writeln!(svg, "</svg>")
}
