//! The GPU as the search sees it: opened when first needed, used where it pays, and given up at its
//! first failure.

use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use longeron_lp_kernels::restarts::STRIDE;
use longeron_lp_kernels::{Device, Effort, Estimate, Pdhg, Point, Purpose, Resident, Variant};

use crate::adapters::choose;
use crate::{Context, Error, Kind, OnGpu, Precision, Usage, adapters, automatic};

/// How many times faster than one core it must be. Its driver and the proofs from its duals take
/// about one.
const WORTHWHILE: f64 = 4.0;
const CALIBRATION: Duration = Duration::from_millis(20);

#[derive(Debug, Default)]
pub struct Gpu {
    is_required: bool,
    /// `None` inside if there is none to use.
    context: OnceLock<Option<Context>>,
    failure: OnceLock<Error>,
}

impl Gpu {
    /// The best hardware adapter, where it pays. This does not yet look for one.
    pub fn automatic() -> Self {
        Self::default()
    }

    /// The adapter with this number or name, or the best. Unless it is required, it is used only if
    /// it is hardware and where it pays.
    pub fn open(wish: Option<&str>, is_required: bool) -> Result<Self, Error> {
        let adapter = choose(wish)?;
        let context = (is_required || adapter.kind != Kind::Software)
            .then(|| Context::open(adapter))
            .transpose()?;
        Ok(Self {
            is_required,
            context: context.into(),
            failure: OnceLock::new(),
        })
    }

    pub fn required(context: Context) -> Self {
        Self {
            is_required: true,
            context: Some(context).into(),
            failure: OnceLock::new(),
        }
    }

    /// If it has been opened.
    pub fn context(&self) -> Option<&Context> {
        self.context.get()?.as_ref()
    }

    pub fn usage(&self) -> Usage {
        self.context().map(Context::usage).unwrap_or_default()
    }

    /// Why work that was meant for it went to the processor.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.get()
    }

    /// wgpu panics on a few failures of a driver, and those must cost no more than the ones that it
    /// reports.
    fn attempt<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Option<T> {
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        let result = result.unwrap_or_else(|_| Err(Error::Lost("its driver failed".to_owned())));
        result.map_err(|error| self.failure.set(error)).ok()
    }

    fn find(&self) -> Option<Context> {
        let open = || {
            let mut all = adapters();
            automatic(&all)
                .map(|at| Context::open(all.swap_remove(at)))
                .transpose()
        };
        self.attempt(open)?
    }
}

impl Device for Gpu {
    fn is_required(&self) -> bool {
        self.is_required
    }

    fn load<'a>(&'a self, pdhg: &'a Pdhg, purpose: Purpose) -> Option<Box<dyn Resident + 'a>> {
        if self.failure().is_some()
            || pdhg.problem.rows.is_empty()
            || pdhg.problem.columns.is_empty()
        {
            return None;
        }
        let context = self.context.get_or_init(|| self.find()).as_ref()?;
        let is_fine = purpose == Purpose::Root && context.adapter.has_f64;
        let matrix = self.attempt(|| {
            OnGpu::new(
                context,
                pdhg,
                if is_fine {
                    Precision::Double
                } else {
                    Precision::Single
                },
            )
        })?;
        let mut loaded = Loaded { gpu: self, matrix };
        (self.is_required || pays(&mut loaded, pdhg, purpose)?).then(|| Box::new(loaded) as _)
    }
}

struct Loaded<'a> {
    gpu: &'a Gpu,
    matrix: OnGpu<'a>,
}

impl Resident for Loaded<'_> {
    fn width(&self) -> usize {
        self.matrix.width()
    }

    fn solve(
        &mut self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Option<Vec<Estimate>> {
        self.gpu
            .attempt(|| self.matrix.solve(variants, start, effort))
    }
}

fn pays(gpu: &mut dyn Resident, mut pdhg: &Pdhg, purpose: Purpose) -> Option<bool> {
    let [on_gpu, on_core] = if purpose == Purpose::Root {
        [1, 1]
    } else {
        [gpu.width(), pdhg.width()]
    };
    Some(
        rate(gpu, on_gpu, CALIBRATION, false)?
            >= WORTHWHILE * rate(&mut pdhg, on_core, CALIBRATION, false)?,
    )
}

/// The iterations a second, summed over a batch of this width, in a run of about this long.
/// Transfers are included.
pub fn rate(
    resident: &mut dyn Resident,
    width: usize,
    time: Duration,
    parallel: bool,
) -> Option<f64> {
    let variants = vec![Variant::new(); width];
    // The first batch pays for compiling and allocating.
    resident.solve(
        &variants,
        None,
        &Effort {
            iterations: 1,
            parallel,
            ..Effort::default()
        },
    )?;
    let start = Instant::now();
    let effort = Effort {
        iterations: 1000 * STRIDE,
        parallel,
        interrupted: &|| start.elapsed() > time,
        ..Effort::default()
    };
    let iterations: u64 = resident
        .solve(&variants, None, &effort)?
        .iter()
        .map(|estimate| estimate.iterations)
        .sum();
    Some(iterations as f64 / start.elapsed().as_secs_f64())
}
