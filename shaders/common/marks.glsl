// How a compute shader says that it uses an item of a pool, or lacks one. `list` counts two for each pool: now, then soon.

// A walk keeps at most two slots waiting for each level of the bintree.
const uint STACK = 80;

// Marks a slot and all that it needs.
void mark(uint first, uint list, uint start) {
    uint frustum = list % 2, marked = 0;
    uint waiting[STACK];
    uint count = 0, slot = start;
    while (slot != NONE) {
        uint stamp = 2 * (first + slot), next = NONE;
        bool is_needed_now = frustum == SOON && stamps[stamp + NOW] == frame.number;
        if (!is_needed_now && atomicExchange(stamps[stamp + frustum], frame.number) != frame.number) {
            marked++;
            for (uint i = 0; i < 3; i++) {
                uint other = links[first + slot].needs[i];
                if (other != NONE && next != NONE) waiting[count++] = next;
                if (other != NONE) next = other;
            }
        }
        slot = next == NONE && count > 0 ? waiting[--count] : next;
    }
    if (marked > 0) atomicAdd(counters.used[list], marked);
}

// Asks for a prism's finer item, once in a frame.
void request(uint list, uint number, float priority) {
    if (list % 2 == NOW && atomicExchange(prisms[number].requested_in, frame.number) == frame.number) return;
    uint index = atomicAdd(counters.requests[list], 1);
    if (index < MAX_REQUESTS) requests[list * MAX_REQUESTS + index] = Request(prisms[number].finer, priority);
}
