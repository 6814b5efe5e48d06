//! The way to the device. One thread drives it, and sleeps while it computes.
//!
//! A request holds only copies, and nobody waits for the answer, except in the deterministic mode.
//! So a slow device delays nothing, and a lost one loses nothing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use longeron_lp_kernels::{Device, Effort, Estimate, Pdhg, Point, Purpose, Variant};

use super::Shared;
use crate::WorkerContext;
use crate::relaxation::Frozen;

const NAP: Duration = Duration::from_millis(1);
const TOLERANCE: f64 = 1e-4;

pub(crate) struct Request {
    pub variants: Vec<Variant>,
    pub start: Arc<Point>,
    pub iterations: u64,
    pub limit: f64,
}

/// The answer to a request, when it comes.
pub(crate) struct Ticket(Receiver<Vec<Estimate>>);

type Order = (Request, Sender<Vec<Estimate>>);

pub(crate) struct Offload {
    pub matrix: OnceLock<Frozen>,
    width: OnceLock<usize>,
    has_ended: AtomicBool,
    requests: (Sender<Order>, Receiver<Order>),
}

impl Default for Offload {
    fn default() -> Self {
        let (matrix, width, has_ended) = Default::default();
        Self {
            matrix,
            width,
            has_ended,
            requests: crossbeam_channel::unbounded(),
        }
    }
}

impl Shared<'_> {
    /// The deterministic mode cannot use a device that is opened by the clock.
    pub fn device(&self) -> Option<&dyn Device> {
        let is_usable =
            |device: &&dyn Device| device.is_required() || !self.input.options.deterministic;
        self.input
            .options
            .device
            .filter(is_usable)
            .filter(|_| !self.input.goal.row().is_opaque())
    }

    /// Serves requests until the search stops or the device fails.
    pub fn drive(&self, device: &dyn Device) {
        let _notice = ExitNotice(&self.offload.has_ended);
        let offload = &self.offload;
        let stop = self.stop();
        while offload.matrix.get().is_none() && !stop.is_due() {
            std::thread::sleep(NAP);
        }
        let Some(pdhg) = offload
            .matrix
            .get()
            .filter(|_| !stop.is_due())
            .map(|matrix| Pdhg::new(&matrix.lp()))
        else {
            return;
        };
        let Some(mut resident) = device.load(&pdhg, Purpose::Batches) else {
            return;
        };
        offload.width.get_or_init(|| resident.width());
        while !stop.is_due() {
            let Ok((request, reply)) = offload.requests.1.recv_timeout(5 * NAP) else {
                continue;
            };
            let Request {
                variants,
                start,
                iterations,
                limit,
            } = request;
            let effort = Effort {
                tolerance: TOLERANCE,
                iterations,
                limit,
                parallel: false,
                interrupted: &|| stop.is_due(),
            };
            let Some(estimates) = resident.solve(&variants, Some(&start), &effort) else {
                return;
            };
            // The worker may have ended.
            let _ = reply.send(estimates);
        }
    }
}

/// Releases those who wait, however the driver ends.
struct ExitNotice<'a>(&'a AtomicBool);

impl Drop for ExitNotice<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<'a> WorkerContext<'a> {
    /// The device's matrix and the size of batch that it likes, while it takes requests.
    pub(crate) fn loaded(&self) -> Option<(&'a Frozen, usize)> {
        let (offload, matrix) = (&self.shared.offload, self.shared.offload.matrix.get()?);
        let has_ended = || offload.has_ended.load(Ordering::Relaxed);
        while self.input.options.deterministic && offload.width.get().is_none() && !has_ended() {
            std::thread::sleep(NAP);
        }
        Some((matrix, *offload.width.get().filter(|_| !has_ended())?))
    }

    pub(crate) fn send(&self, request: Request) -> Ticket {
        let (reply, ticket) = crossbeam_channel::bounded(1);
        self.shared
            .offload
            .requests
            .0
            .send((request, reply))
            .expect("the receiver is kept here");
        Ticket(ticket)
    }

    /// `None` if it is not ready, and empty if it never will be.
    pub(crate) fn collect(&self, ticket: &Ticket) -> Option<Vec<Estimate>> {
        loop {
            match ticket.0.try_recv() {
                Ok(estimates) => return Some(estimates),
                Err(TryRecvError::Empty)
                    if !self.shared.offload.has_ended.load(Ordering::Relaxed) => {}
                Err(_) => return Some(Vec::new()),
            }
            if !self.input.options.deterministic {
                return None;
            }
            std::thread::sleep(NAP / 10);
        }
    }

    /// Gives the device its matrix, unless there is no device or it has one.
    pub(crate) fn offer_matrix(&self, freeze: impl FnOnce() -> Frozen) {
        if self.shared.device().is_some() {
            self.shared.offload.matrix.get_or_init(freeze);
        }
    }
}
