//! PDHG on the processor against each GPU: iterations a second, and bytes moved against the peak,
//! by batch size.
//!
//! ```sh
//! cargo run --release -p longeron-benches --bin devices -- [COLUMNS]
//! ```
//!
//! The LP is a random covering problem with 100,000 columns, or as many as given, a third as many
//! rows, and ten entries in a column. The peak is that of a plain copy.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use longeron_gpu::{Context, Gpu, Kind, adapters, rate};
use longeron_lp_kernels::{Device, Pdhg, Processor, Purpose};
use rayon::prelude::*;

use longeron_benches::Covering;

const TIME: Duration = Duration::from_millis(500);

fn processor_peak() -> f64 {
    let source = vec![1_u8; 256 << 20];
    let mut target = vec![2_u8; 256 << 20];
    let mut copy = |_| {
        let start = Instant::now();
        target
            .par_chunks_mut(1 << 20)
            .zip(source.par_chunks(1 << 20))
            .for_each(|(to, from)| to.copy_from_slice(from));
        2.0 * black_box(&target).len() as f64 / start.elapsed().as_secs_f64()
    };
    (0..3).map(&mut copy).fold(0.0, f64::max)
}

/// `number` is the size of the device's numbers, in bytes.
fn sweep(
    name: &str,
    device: &dyn Device,
    pdhg: &Pdhg,
    (purpose, number): (Purpose, usize),
    widest: usize,
    peak: f64,
) {
    let Some(mut resident) = device.load(pdhg, purpose) else {
        return println!("| {name} | cannot load the LP |");
    };
    for width in [1, 8, 32, 128, 512]
        .into_iter()
        .filter(|&width| width <= widest)
    {
        let together = width.min(resident.width());
        let Some(rate) = rate(&mut *resident, width, TIME, true) else {
            return println!("| {name} | failed |");
        };
        let bytes = rate / together as f64 * pdhg.traffic(together, number) as f64;
        let bits = 8 * number;
        let share = 100.0 * bytes / peak;
        println!(
            "| {name} | f{bits} | {width} | {rate:.0} | {:.1} | {:.1} | {share:.0}% |",
            bytes / 1e9,
            peak / 1e9
        );
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let cols: usize = std::env::args()
        .nth(1)
        .map_or(Ok(100_000), |text| text.parse())?;
    let pdhg = Pdhg::new(&Covering::new(cols.div_ceil(3).max(60), cols, 10).lp());
    println!(
        "| Device | Numbers | Batch | LP iterations/s | GB/s | Peak GB/s | Share |\n|---|---|--:|--:|--:|--:|--:|"
    );
    let name = format!("{} cores", rayon::current_num_threads());
    sweep(
        &name,
        &Processor,
        &pdhg,
        (Purpose::Batches, 8),
        8 * rayon::current_num_threads().max(4),
        processor_peak(),
    );
    for adapter in adapters() {
        let is_software = adapter.kind == Kind::Software;
        let has_f64 = adapter.has_f64;
        let name = format!(
            "{}{}",
            adapter.name,
            if is_software {
                " (software: says nothing of a GPU)"
            } else {
                ""
            }
        );
        let context = Context::open(adapter)?;
        let peak = context.peak_bandwidth()?;
        let gpu = Gpu::required(context);
        sweep(
            &name,
            &gpu,
            &pdhg,
            (Purpose::Batches, 4),
            if is_software { 8 } else { 512 },
            peak,
        );
        if has_f64 {
            sweep(&name, &gpu, &pdhg, (Purpose::Root, 8), 1, peak);
        }
        gpu.failure()
            .map_or(Ok(()), |failure| Err(failure.clone()))?;
    }
    Ok(())
}
