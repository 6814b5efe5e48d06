
// Looking at the errors, after the first and the last iteration of a stride. Sums are taken in a fixed order, so a
// batch gives the same numbers each time.

// The squares of `Tz − z` and of the distance from the anchor, the dual objective, and the squared infeasibility.
const MOVEMENT = 0u;
const DISTANCE = 1u;
const DUAL_OBJECTIVE = 2u;
const VIOLATION = 3u;
// On the primal side, the objective. On the dual side, the residual's cross term and the size of the activities.
const OBJECTIVE = 4u;
const CROSS = 4u;
const SIZE = 5u;

var<workgroup> partial: array<real, 2u * SUMS * GROUP>;

// Adds up the first `count` sums over the threads whose indices are equal modulo `apart`.
fn reduce(index: u32, count: u32, apart: u32) {
    for (var half = GROUP / 2u; half >= apart; half /= 2u) {
        workgroupBarrier();
        if index < half {
            for (var sum = 0u; sum < count; sum++) {
                partial[sum * GROUP + index] += partial[sum * GROUP + index + half];
            }
        }
    }
}

fn square(value: real) -> real {
    return value * value;
}

@compute @workgroup_size(GROUP)
fn measure(thread: Thread) {
    let share = share_of(thread);
    let lane = share.lane;
    let is_wanted = is_running(lane) && (tick.iteration != 0u || lanes[field(lane, SinceRestart)] == 0.0);
    var total: array<real, SUMS>;
    for (var line = share.line; is_wanted && line < band.lines; line += share.stride) {
        let place = band.first + line;
        let stepped = own[own_at(Stepped, place, lane)];
        let movement = own[own_at(Reflected, place, lane)] - stepped;
        let sum = product(line, Stepped, lane);
        total[MOVEMENT] += square(movement);
        total[DISTANCE] += square(stepped - own[own_at(Anchor, place, lane)]);
        if band.is_dual != 0u {
            let lower = base[place];
            let upper = base[band.variables + place];
            let nearest = min(max(sum, lower), upper);
            let side = select(upper, lower, stepped > 0.0);
            total[DUAL_OBJECTIVE] += select(real(0.0), stepped * side, abs(side) < ENDLESS);
            total[VIOLATION] += square(sum - nearest);
            total[CROSS] += movement * (product(line, Reflected, lane) - sum);
            total[SIZE] += min(square(nearest), 1e4);
        } else {
            let price = cost(place) - sum;
            let side = own[own_at(select(Upper, Lower, price > 0.0), place, lane)];
            total[DUAL_OBJECTIVE] += select(real(0.0), price * side, abs(side) < ENDLESS);
            total[VIOLATION] += select(square(price), real(0.0), abs(side) < ENDLESS);
            total[OBJECTIVE] += cost(place) * stepped;
        }
    }
    for (var sum = 0u; sum < SUMS; sum++) {
        partial[sum * GROUP + thread.index] = total[sum];
    }
    let tile = min(band.width, TILE);
    reduce(thread.index, SUMS, tile);
    if thread.index < tile {
        for (var sum = 0u; sum < SUMS; sum++) {
            sums[(lane * SUMS + sum) * band.slots + band.slot + thread.group.x] = partial[sum * GROUP + thread.index];
        }
    }
}

fn primal(sum: u32) -> real {
    return partial[sum * GROUP];
}

fn dual(sum: u32) -> real {
    return partial[(SUMS + sum) * GROUP];
}

// One workgroup for each LP finishes its sums, and ends or restarts it if that is due.
@compute @workgroup_size(GROUP)
fn decide(thread: Thread) {
    let lane = thread.group.x;
    for (var sum = 0u; sum < SUMS; sum++) {
        var sides: array<real, 2>;
        for (var slot = thread.index; slot < band.slots; slot += GROUP) {
            sides[u32(slot >= band.primal_slots)] += sums[(lane * SUMS + sum) * band.slots + slot];
        }
        partial[sum * GROUP + thread.index] = sides[0];
        partial[(SUMS + sum) * GROUP + thread.index] = sides[1];
    }
    reduce(thread.index, 2u * SUMS, 1u);
    if thread.index != 0u || !is_running(lane) {
        return;
    }
    let weight = lanes[field(lane, Weight)];
    let residual = sqrt(max(weight * primal(MOVEMENT) + dual(MOVEMENT) / weight + 2.0 * lanes[Step] * dual(CROSS), 0.0));
    if tick.iteration != 0u {
        lanes[field(lane, Iterations)] += real(STRIDE);
        lanes[field(lane, SinceRestart)] += real(STRIDE);
        end_if_due(lane);
        restart_if_due(lane, residual);
    } else if lanes[field(lane, SinceRestart)] == 0.0 {
        lanes[field(lane, FirstResidual)] = residual;
        lanes[field(lane, LastResidual)] = ENDLESS;
    }
}

fn end_if_due(lane: u32) {
    let objective = primal(OBJECTIVE);
    let bound = primal(DUAL_OBJECTIVE) + dual(DUAL_OBJECTIVE);
    let dual_error = sqrt(primal(VIOLATION) / (1.0 + lanes[CostSize]));
    let gap = abs(objective - bound) / (1.0 + abs(objective) + abs(bound));
    let error = gap + sqrt(dual(VIOLATION) / (1.0 + dual(SIZE))) + dual_error;
    lanes[field(lane, Objective)] = objective;
    lanes[field(lane, Bound)] = bound;
    lanes[field(lane, Error)] = error;
    let is_beaten = bound > lanes[Limit] && dual_error <= lanes[Tolerance];
    let has_time = lanes[field(lane, Iterations)] < lanes[MostIterations];
    lanes[field(lane, IsRunning)] = real(u32(error > lanes[Tolerance] && error < ENDLESS && !is_beaten && has_time));
}

fn restart_if_due(lane: u32, residual: real) {
    let fall = select(SUFFICIENT, NECESSARY, residual > lanes[field(lane, LastResidual)]);
    lanes[field(lane, LastResidual)] = residual;
    let is_long = lanes[field(lane, SinceRestart)] >= ARTIFICIAL * lanes[field(lane, Iterations)];
    if is_long || residual <= fall * lanes[field(lane, FirstResidual)] {
        let moved = vec2(sqrt(primal(DISTANCE)), sqrt(dual(DISTANCE)));
        if moved.x > 1e-12 && moved.y > 1e-12 {
            lanes[field(lane, Weight)] = min(max(sqrt(lanes[field(lane, Weight)] * moved.y / moved.x), 1e-8), 1e8);
        }
        lanes[field(lane, SinceRestart)] = 0.0;
    }
}
