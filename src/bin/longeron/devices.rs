//! `longeron devices`.

use std::fmt::Write as _;
use std::io::{self, Write};

use longeron::{Machine, printable};
use serde_json::json;

use crate::Failure;
use crate::arguments::Devices;

pub fn run(arguments: &Devices) -> Result<(), Failure> {
    let machine = Machine::detect();
    let text = if arguments.json {
        as_json(&machine)
    } else {
        as_text(&machine)
    };
    crate::written(writeln!(io::stdout(), "{text}"))
}

fn automatic(machine: &Machine) -> Option<usize> {
    machine
        .adapters
        .iter()
        .position(|adapter| adapter.is_automatic)
}

fn as_json(machine: &Machine) -> String {
    let adapters: Vec<_> = (machine.adapters.iter())
        .map(|it| json!({"name": it.name, "backend": it.backend, "software": it.is_software, "f64": it.has_f64}))
        .collect();
    json!({"cores": machine.cores, "vectors": machine.vectors, "adapters": adapters, "auto": automatic(machine)})
        .to_string()
}

fn as_text(machine: &Machine) -> String {
    let mut text = format!(
        "cores      {}\nvectors    {}\n",
        machine.cores, machine.vectors
    );
    for (number, adapter) in machine.adapters.iter().enumerate() {
        let kind = if adapter.is_software {
            "software"
        } else {
            "hardware"
        };
        let numbers = if adapter.has_f64 {
            "f32 and f64"
        } else {
            "f32"
        };
        _ = writeln!(
            text,
            "adapter {number}  {}: {kind}, {}, {numbers}",
            printable(&adapter.name),
            adapter.backend
        );
    }
    text + &match automatic(machine) {
        Some(number) => format!("auto       adapter {number}, where it pays"),
        None => "auto       the processor, since there is no hardware GPU".to_owned(),
    }
}
