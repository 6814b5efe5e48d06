//! Finding the machine's adapters. The drivers are loaded only here, so a machine without any runs
//! the same binary.

use crate::Error;

/// From the most wanted to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Discrete,
    Virtual,
    Integrated,
    Unknown,
    /// An emulation on the processor.
    Software,
}

#[derive(Clone, Debug)]
pub struct Adapter {
    pub name: String,
    pub backend: &'static str,
    pub kind: Kind,
    pub has_f64: bool,
    pub(crate) inner: wgpu::Adapter,
}

/// In the drivers' order, which numbers them.
pub fn adapters() -> Vec<Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        // Every result is proved on the processor, so a driver needs no seal of conformance.
        flags: wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY))
        .into_iter()
        .map(describe)
        .collect()
}

fn describe(inner: wgpu::Adapter) -> Adapter {
    let info = inner.get_info();
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => Kind::Discrete,
        wgpu::DeviceType::VirtualGpu => Kind::Virtual,
        wgpu::DeviceType::IntegratedGpu => Kind::Integrated,
        wgpu::DeviceType::Other => Kind::Unknown,
        wgpu::DeviceType::Cpu => Kind::Software,
    };
    let has_f64 = inner.features().contains(wgpu::Features::SHADER_F64);
    Adapter {
        name: info.name,
        backend: info.backend.to_str(),
        kind,
        has_f64,
        inner,
    }
}

fn best(adapters: &[Adapter]) -> Option<usize> {
    (0..adapters.len()).min_by_key(|&at| adapters[at].kind)
}

/// The position of the one to try unasked: the best that is known to be hardware.
pub fn automatic(adapters: &[Adapter]) -> Option<usize> {
    best(adapters).filter(|&at| adapters[at].kind < Kind::Unknown)
}

/// By number, or by a part of the name in any case. Without a wish, the best.
pub(crate) fn choose(wish: Option<&str>) -> Result<Adapter, Error> {
    let mut all = adapters();
    let position = match wish {
        _ if all.is_empty() => return Err(Error::NoAdapter),
        None => best(&all),
        Some(wish) => (wish.parse().ok().filter(|&number| number < all.len()))
            .or_else(|| all.iter().position(|adapter| has_name(adapter, wish))),
    };
    position
        .map(|at| all.swap_remove(at))
        .ok_or_else(|| Error::NoSuchAdapter(wish.unwrap_or_default().to_owned()))
}

/// A short number is meant as a position, although many names contain it.
fn has_name(adapter: &Adapter, wish: &str) -> bool {
    !wish.parse::<u32>().is_ok_and(|number| number < 100)
        && adapter.name.to_lowercase().contains(&wish.to_lowercase())
}
