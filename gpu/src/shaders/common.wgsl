// What every kernel shares. `kernels.rs` puts the type `real` and the constants before it.
//
// A dispatch works on one band of one side. A vector holds a variable's numbers for all the LPs side by side, so the
// threads of a warp read one matrix entry and consecutive numbers.

struct Band {
    is_dual: u32,
    // The LPs, as a power of two.
    width: u32,
    // This side's variables, and the length of a plane on this side and on the other.
    variables: u32,
    own_length: u32,
    other_length: u32,
    first: u32,
    lines: u32,
    // The first of its workgroups' slots in `sums`, the slots of the primal side, and all slots.
    slot: u32,
    primal_slots: u32,
    slots: u32,
}

struct Tick {
    // The iteration within the stride, and the other side's plane that is multiplied.
    iteration: u32,
    plane: u32,
}

@group(0) @binding(0) var<uniform> band: Band;
@group(0) @binding(1) var<storage, read> indices: array<u32>;
@group(0) @binding(2) var<storage, read> values: array<real>;
@group(0) @binding(3) var<storage, read> base: array<real>;
@group(0) @binding(4) var<storage, read_write> own: array<real>;
@group(0) @binding(5) var<storage, read_write> other: array<real>;
@group(0) @binding(6) var<storage, read_write> lanes: array<real>;
@group(0) @binding(7) var<storage, read_write> sums: array<real>;
@group(1) @binding(0) var<uniform> tick: Tick;

struct Thread {
    @builtin(local_invocation_index) index: u32,
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
}

// A thread keeps to one LP, and takes every `stride`th line. So any number of workgroups covers a band.
struct Share {
    lane: u32,
    line: u32,
    stride: u32,
}

fn share_of(thread: Thread) -> Share {
    let tile = min(band.width, TILE);
    let shift = countTrailingZeros(tile);
    let height = GROUP >> shift;
    let lane = thread.group.y * tile + (thread.index & (tile - 1u));
    return Share(lane, thread.group.x * height + (thread.index >> shift), thread.groups.x * height);
}

fn field(lane: u32, name: u32) -> u32 {
    return (lane + 1u) * RECORD + name;
}

fn is_running(lane: u32) -> bool {
    return lanes[field(lane, IsRunning)] != 0.0;
}

fn own_at(plane: u32, place: u32, lane: u32) -> u32 {
    return (plane * band.own_length + place) * band.width + lane;
}

fn other_at(plane: u32, place: u32, lane: u32) -> u32 {
    return (plane * band.other_length + place) * band.width + lane;
}

fn cost(place: u32) -> real {
    return base[2u * band.variables + place];
}

// A line of the matrix times a plane of the other side.
fn product(line: u32, plane: u32, lane: u32) -> real {
    let slice = line / SLICE;
    let places = (band.lines + SLICE - 1u) / SLICE + 1u;
    let operand = other_at(plane, 0u, lane);
    let end = indices[slice + 1u];
    var sum = real(0.0);
    for (var entry = indices[slice] + line % SLICE; entry < end; entry += SLICE) {
        sum += values[entry] * other[operand + indices[places + entry] * band.width];
    }
    return sum;
}
