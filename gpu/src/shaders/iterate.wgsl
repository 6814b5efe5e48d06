
// Setting a batch up, and its iterations.

// Gives every LP the shared start and bounds.
@compute @workgroup_size(GROUP)
fn spread(thread: Thread) {
    let share = share_of(thread);
    for (var line = share.line; line < band.lines; line += share.stride) {
        let place = band.first + line;
        for (var plane = Now; plane <= Reflected; plane++) {
            own[own_at(plane, place, share.lane)] = base[3u * band.variables + place];
        }
        if band.is_dual == 0u {
            own[own_at(Lower, place, share.lane)] = base[place];
            own[own_at(Upper, place, share.lane)] = base[band.variables + place];
        }
    }
}

// Sets the bounds in which the LPs differ. `indices` has pairs of a place and an LP, and `values` pairs of bounds.
@compute @workgroup_size(GROUP)
fn vary(thread: Thread) {
    for (var at = thread.group.x * GROUP + thread.index; at < band.lines; at += thread.groups.x * GROUP) {
        own[own_at(Lower, indices[2u * at], indices[2u * at + 1u])] = values[2u * at];
        own[own_at(Upper, indices[2u * at], indices[2u * at + 1u])] = values[2u * at + 1u];
    }
}

// Stores the products of the pieces of long lines behind the operand.
@compute @workgroup_size(GROUP)
fn gather(thread: Thread) {
    let share = share_of(thread);
    if !is_running(share.lane) {
        return;
    }
    for (var line = share.line; line < band.lines; line += share.stride) {
        other[other_at(tick.plane, band.first + line, share.lane)] = product(line, tick.plane, share.lane);
    }
}

// Half an iteration: the product, the projected step, its reflection and the pull towards the anchor.
@compute @workgroup_size(GROUP)
fn sweep(thread: Thread) {
    let share = share_of(thread);
    let lane = share.lane;
    if !is_running(lane) {
        return;
    }
    let is_dual = band.is_dual != 0u;
    let weight = lanes[field(lane, Weight)];
    let size = select(lanes[Step] / weight, lanes[Step] * weight, is_dual);
    let pull = 1.0 / (lanes[field(lane, SinceRestart)] + real(tick.iteration + 2u));
    let is_measured = tick.iteration == 0u || tick.iteration == STRIDE - 1u;
    for (var line = share.line; line < band.lines; line += share.stride) {
        let place = band.first + line;
        let sum = product(line, tick.plane, lane);
        let old = own[own_at(Now, place, lane)];
        var stepped: real;
        if is_dual {
            let activity = sum - old / size;
            stepped = size * (min(max(activity, base[place]), base[band.variables + place]) - activity);
        } else {
            let moved = old - size * (cost(place) - sum);
            stepped = min(max(moved, own[own_at(Lower, place, lane)]), own[own_at(Upper, place, lane)]);
        }
        let beyond = 2.0 * stepped - old;
        own[own_at(Now, place, lane)] = beyond + pull * (own[own_at(Anchor, place, lane)] - beyond);
        if is_measured {
            own[own_at(Stepped, place, lane)] = stepped;
        }
        if is_measured || !is_dual {
            own[own_at(Reflected, place, lane)] = beyond;
        }
    }
}

@compute @workgroup_size(GROUP)
fn restart(thread: Thread) {
    let share = share_of(thread);
    if !is_running(share.lane) || lanes[field(share.lane, SinceRestart)] != 0.0 {
        return;
    }
    for (var line = share.line; line < band.lines; line += share.stride) {
        let stepped = own[own_at(Stepped, band.first + line, share.lane)];
        own[own_at(Now, band.first + line, share.lane)] = stepped;
        own[own_at(Anchor, band.first + line, share.lane)] = stepped;
    }
}
