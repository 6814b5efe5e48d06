//! An open device: its buffers, its transfers, and its failures.
//!
//! wgpu reports a failure through callbacks, and then ignores work on what failed. So the first one
//! is kept, and every wait for a result asks for it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use wgpu::{Buffer, BufferUsages};

use crate::kernels::Kernels;
use crate::{Adapter, Error, Kind, Precision};

/// A submission is meant to take milliseconds, so one that takes this long has hung.
const HUNG: Duration = Duration::from_secs(60);

/// The limits that work is split by. They begin as the adapter's own.
#[derive(Clone, Copy, Debug)]
pub struct Caps {
    /// The bytes in one buffer.
    pub buffer: usize,
    /// The workgroups along one dimension of a dispatch.
    pub groups: usize,
    /// A batch's width times its matrix's size, so that a submission stays short enough to
    /// interrupt.
    pub work: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub batches: u64,
    /// Between host and device, in either direction.
    pub transfers: u64,
    pub bytes: u64,
}

#[derive(Debug)]
pub struct Context {
    pub adapter: Adapter,
    pub caps: Caps,
    pub(crate) device: wgpu::Device,
    queue: wgpu::Queue,
    kernels: [OnceLock<Kernels>; 2],
    failure: Arc<OnceLock<Error>>,
    batches: AtomicU64,
    transfers: AtomicU64,
    bytes: AtomicU64,
}

/// A copy on its way to the host.
pub(crate) struct Download {
    staging: Buffer,
    submission: Option<wgpu::SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Context {
    pub fn open(adapter: Adapter) -> Result<Self, Error> {
        let limits = adapter.inner.limits();
        let request = wgpu::DeviceDescriptor {
            required_features: adapter.inner.features() & wgpu::Features::SHADER_F64,
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..wgpu::DeviceDescriptor::default()
        };
        let (device, queue) = pollster::block_on(adapter.inner.request_device(&request))
            .map_err(|error| Error::Refused(error.to_string()))?;
        let failure = Arc::new(OnceLock::new());
        let [on_error, on_loss] = [failure.clone(), failure.clone()];
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => Error::OutOfMemory,
                error => Error::Lost(error.to_string()),
            });
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| {
                Error::Lost(if message.is_empty() {
                    format!("{reason:?}")
                } else {
                    message
                })
            });
        });
        let caps = Caps {
            // Shaders index with 32 bits.
            buffer: limits
                .max_storage_buffer_binding_size
                .min(limits.max_buffer_size)
                .min(u32::MAX.into()) as usize,
            groups: limits.max_compute_workgroups_per_dimension as usize,
            work: if adapter.kind == Kind::Software {
                1 << 18
            } else {
                1 << 27
            },
        };
        let [batches, transfers, bytes] = Default::default();
        Ok(Self {
            adapter,
            caps,
            device,
            queue,
            kernels: Default::default(),
            failure,
            batches,
            transfers,
            bytes,
        })
    }

    pub fn usage(&self) -> Usage {
        let [batches, transfers, bytes] =
            [&self.batches, &self.transfers, &self.bytes].map(|count| count.load(Relaxed));
        Usage {
            batches,
            transfers,
            bytes,
        }
    }

    /// Gives the device up, as a reset of its driver would.
    pub fn destroy(&self) {
        self.device.destroy();
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn kernels(&self, precision: Precision) -> &Kernels {
        self.kernels[precision as usize].get_or_init(|| Kernels::new(&self.device, precision))
    }

    pub(crate) fn count_batch(&self) {
        self.batches.fetch_add(1, Relaxed);
    }

    fn count_transfer(&self, bytes: usize) {
        self.transfers.fetch_add(1, Relaxed);
        self.bytes.fetch_add(bytes as u64, Relaxed);
    }

    fn allocate(&self, bytes: usize, usage: BufferUsages) -> Buffer {
        let size = bytes.max(16) as u64;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Of zeros.
    pub(crate) fn storage(&self, bytes: usize) -> Result<Buffer, Error> {
        if bytes > self.caps.buffer {
            return Err(Error::TooLarge);
        }
        let buffer = self.allocate(
            bytes,
            BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        );
        self.check().map(|()| buffer)
    }

    pub(crate) fn storage_with(&self, bytes: &[u8]) -> Result<Buffer, Error> {
        self.storage(bytes.len())
            .inspect(|buffer| self.upload(buffer, 0, bytes))
    }

    pub(crate) fn uniform(&self, words: &[u32]) -> Buffer {
        let buffer = self.allocate(
            size_of_val(words),
            BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        );
        self.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(words));
        buffer
    }

    pub(crate) fn upload(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) {
        self.count_transfer(bytes.len());
        self.queue.write_buffer(buffer, offset as u64, bytes);
    }

    pub(crate) fn encoder(&self) -> wgpu::CommandEncoder {
        self.device
            .create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }

    /// Submits the commands, and after them a copy of some of `source`. It does not wait.
    pub(crate) fn submit(
        &self,
        mut commands: wgpu::CommandEncoder,
        source: &Buffer,
        at: usize,
        bytes: usize,
    ) -> Download {
        let staging = self.allocate(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        commands.copy_buffer_to_buffer(source, at as u64, &staging, 0, bytes as u64);
        let submission = self.queue.submit([commands.finish()]);
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |result| {
            _ = sender.send(result)
        });
        self.count_transfer(bytes);
        Download {
            staging,
            submission,
            mapped,
        }
    }

    /// Sleeps until the copy has arrived.
    pub(crate) fn receive(
        &self,
        download: Download,
        precision: Precision,
    ) -> Result<Vec<f64>, Error> {
        let lost = |cause: &dyn ToString| {
            self.failure
                .get_or_init(|| Error::Lost(cause.to_string()))
                .clone()
        };
        self.check()?;
        let wait = wgpu::PollType::Wait {
            submission_index: download.submission,
            timeout: Some(HUNG),
        };
        self.device.poll(wait).map_err(|error| lost(&error))?;
        self.check()?;
        download
            .mapped
            .recv_timeout(HUNG)
            .map_err(|error| lost(&error))?
            .map_err(|error| lost(&error))?;
        Ok(precision.decode(
            &download
                .staging
                .get_mapped_range(..)
                .map_err(|error| lost(&error))?,
        ))
    }

    /// The bytes a second that a plain copy reads and writes. No kernel can do much better.
    pub fn peak_bandwidth(&self) -> Result<f64, Error> {
        const COPIES: usize = 8;
        let bytes = self.caps.buffer.min(256 << 20) / 16 * 16;
        let source = self.storage(bytes)?;
        let target = self.storage(bytes)?;
        let mut best = 0.0_f64;
        for _ in 0..3 {
            let start = Instant::now();
            let mut commands = self.encoder();
            for _ in 0..COPIES {
                commands.copy_buffer_to_buffer(&source, 0, &target, 0, bytes as u64);
            }
            self.receive(self.submit(commands, &target, 0, 16), Precision::Single)?;
            best = best.max((2 * COPIES * bytes) as f64 / start.elapsed().as_secs_f64());
        }
        Ok(best)
    }
}
