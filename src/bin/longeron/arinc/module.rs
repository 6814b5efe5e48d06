//! One processor's timetable as an ARINC 653 module.
//!
//! The major frame is the hyperperiod, and no window may run past its end. A `timetable` keeps its
//! offsets, since all hosts share one clock, so a run that crosses the end becomes two windows. The
//! offsets of a `sched` mean nothing outside the host. If a run would cross, all are shifted so that
//! one starts at 0. No run then contains that moment, nor, being periodic, the frame's end.
//!
//! The schema also demands memory, health-monitor and connection tables, of which the model says
//! nothing. They are written as placeholders, marked as such.

use std::io::{self, Write};

use longeron::{Slot, Timetable, printable};
use num_integer::Integer;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use crate::Failure;
use crate::time_unit::TimeUnit;

const MAX_WINDOWS: u128 = 1_000_000;
/// Of the schema's `NameType`.
const LONGEST_NAME: usize = 30;
pub const ROOT: &str = "ARINC_653_Module";
const PLACEHOLDER: &str = "PLACEHOLDER";
const NOTICE: &str = " Written by Longeron. Only Module_Schedule is a result. Replace all that is marked PLACEHOLDER. ";

type Xml<'a> = Writer<&'a mut dyn Write>;

pub struct Module<'a> {
    name: &'a str,
    frame: u128,
    /// By name. A partition's identifier is its place here, from 1.
    slots: Vec<Slot>,
}

struct Window {
    start: u128,
    duration: u128,
    /// Otherwise it is the rest of a run from the frame before.
    begins_run: bool,
}

/// A name that XML and the schema allow. A shortened one ends in `number`, which keeps it distinct.
fn legal(name: &str, number: usize) -> String {
    let name = printable(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if (1..=LONGEST_NAME).contains(&name.chars().count()) {
        return name;
    }
    let suffix = format!("~{number}");
    name.chars()
        .take(LONGEST_NAME - suffix.len())
        .chain(suffix.chars())
        .collect()
}

/// Each element holds the next.
fn nest(xml: &mut Xml, elements: &[(&str, &[(&str, &str)])]) -> io::Result<()> {
    let Some(((name, attributes), inner)) = elements.split_first() else {
        return Ok(());
    };
    let element = xml
        .create_element(*name)
        .with_attributes(attributes.iter().copied());
    if inner.is_empty() {
        element.write_empty()
    } else {
        element.write_inner_content(|xml| nest(xml, inner))
    }
    .map(drop)
}

impl<'a> Module<'a> {
    /// `None` if nothing runs.
    pub fn new(name: &'a str, timetable: &Timetable) -> Result<Option<Self>, Failure> {
        let mut slots: Vec<_> = timetable
            .slots
            .iter()
            .filter(|slot| slot.cost > 0)
            .cloned()
            .collect();
        let Some(first) = slots.first().map(|slot| slot.offset) else {
            return Ok(None);
        };
        if timetable.name.is_none()
            && slots
                .iter()
                .any(|slot| slot.offset + slot.cost > slot.period)
        {
            for slot in slots.iter_mut() {
                slot.offset = (slot.offset + slot.period - first % slot.period) % slot.period
            }
        }
        slots.sort_by(|a, b| a.item.cmp(&b.item));
        let periods = || slots.iter().map(|slot| u128::from(slot.period));
        let frame = periods().try_fold(1, |frame: u128, period| {
            (frame / frame.gcd(&period)).checked_mul(period)
        });
        let windows = |frame: u128| {
            periods()
                .map(|period| frame / period)
                .fold(0, u128::saturating_add)
        };
        let frame = frame.filter(|&frame| windows(frame) <= MAX_WINDOWS).ok_or_else(|| {
            let name = printable(name);
            Failure::Input(format!(
                "error: no ARINC 653 files were written: the major frame of `{name}` has over {MAX_WINDOWS} windows"
            ))
        })?;
        Ok(Some(Self { name, frame, slots }))
    }

    pub fn to_xml(&self, unit: &TimeUnit) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        self.write(&mut Writer::new_with_indent(&mut text, b' ', 2), unit)?;
        Ok(text)
    }

    fn write(&self, xml: &mut Xml, unit: &TimeUnit) -> io::Result<()> {
        xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        xml.write_event(Event::Comment(BytesText::new(NOTICE)))?;
        let names: Vec<_> = (1..)
            .zip(&self.slots)
            .map(|(id, slot)| (id.to_string(), legal(&slot.item, id)))
            .collect();
        let partitions: Vec<_> = names
            .iter()
            .map(|(id, name)| [("PartitionIdentifier", &**id), ("PartitionName", &**name)])
            .collect();
        let state = (
            "System_State_Entry",
            &[("SystemState", "0"), ("Description", PLACEHOLDER)][..],
        );
        let error = ("ErrorIdentifier", "0");
        let module = xml
            .create_element(ROOT)
            .with_attribute(("ModuleName", &*legal(self.name, 1)));
        module.write_inner_content(|xml| {
            nest(
                xml,
                &[
                    ("System_HM_Table", &[]),
                    state,
                    ("Error_ID_Level", &[error, ("ErrorLevel", "MODULE")]),
                ],
            )?;
            nest(
                xml,
                &[
                    ("Module_HM_Table", &[]),
                    state,
                    ("Error_ID_Action", &[error, ("Action", "SHUTDOWN")]),
                ],
            )?;
            partitions.iter().try_for_each(|&[id, name]| {
                nest(
                    xml,
                    &[("Partition", &[id, name, ("EntryPoint", PLACEHOLDER)])],
                )
            })?;
            let memory = (
                "Memory_Requirements",
                &[
                    ("Type", PLACEHOLDER),
                    ("SizeBytes", "0"),
                    ("Access", PLACEHOLDER),
                ][..],
            );
            partitions
                .iter()
                .try_for_each(|partition| nest(xml, &[("Partition_Memory", partition), memory]))?;
            self.write_schedule(xml, unit, &partitions)?;
            let action = ("Error_ID_Action", &[error, ("Action", "IDLE")][..]);
            partitions.iter().try_for_each(|partition| {
                nest(xml, &[("Partition_HM_Table", partition), state, action])
            })?;
            let channel = xml
                .create_element("Connection_Table")
                .write_inner_content(|xml| {
                    let channel = xml.create_element("Channel").with_attributes([
                        ("ChannelIdentifier", "0"),
                        ("ChannelName", PLACEHOLDER),
                    ]);
                    let ends = |xml: &mut Xml| {
                        ["Source", "Destination"].into_iter().try_for_each(|end| {
                            nest(
                                xml,
                                &[(end, &[]), ("Pseudo_Partition", &[("Name", PLACEHOLDER)])],
                            )
                        })
                    };
                    channel.write_inner_content(ends).map(drop)
                });
            channel.map(drop)
        })?;
        writeln!(xml.get_mut())
    }

    /// By rising start.
    fn windows(&self, slot: &Slot) -> impl Iterator<Item = Window> + use<> {
        let [offset, period, cost] = [slot.offset, slot.period, slot.cost].map(u128::from);
        let frame = self.frame;
        let carried_over = (offset + cost > period).then(|| Window {
            start: 0,
            duration: offset + cost - period,
            begins_run: false,
        });
        let runs = (0..frame / period).map(move |run| {
            let start = offset + run * period;
            Window {
                start,
                duration: cost.min(frame - start),
                begins_run: true,
            }
        });
        carried_over.into_iter().chain(runs)
    }

    fn write_schedule(
        &self,
        xml: &mut Xml,
        unit: &TimeUnit,
        partitions: &[[(&str, &str); 2]],
    ) -> io::Result<()> {
        let mut identifiers = 1_u32..;
        let mut windows = |xml: &mut Xml, slot: &Slot| {
            for (window, id) in self.windows(slot).zip(&mut identifiers) {
                let attributes = [
                    ("WindowIdentifier", &*id.to_string()),
                    ("WindowStartSeconds", &*unit.seconds(window.start)),
                    ("WindowDurationSeconds", &*unit.seconds(window.duration)),
                    ("PartitionPeriodStart", &*window.begins_run.to_string()),
                ];
                nest(xml, &[("Window_Schedule", &attributes)])?;
            }
            Ok(())
        };
        let schedule = xml
            .create_element("Module_Schedule")
            .with_attribute(("MajorFrameSeconds", &*unit.seconds(self.frame)));
        let content = |xml: &mut Xml| {
            self.slots
                .iter()
                .zip(partitions)
                .try_for_each(|(slot, partition)| {
                    let [period, duration] =
                        [slot.period, slot.cost].map(|time| unit.seconds(time.into()));
                    let times = [
                        ("PeriodSeconds", &*period),
                        ("PeriodDurationSeconds", &*duration),
                    ];
                    let element = xml
                        .create_element("Partition_Schedule")
                        .with_attributes(partition.iter().copied().chain(times));
                    element
                        .write_inner_content(|xml| windows(xml, slot))
                        .map(drop)
                })
        };
        schedule.write_inner_content(content).map(drop)
    }
}
