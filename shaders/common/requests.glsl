// How a compute shader says that a pool lacks an item. `list` counts two for each pool: now, then soon.

// Asks for a prism's finer item, once in a frame.
void request(uint list, uint number, float priority) {
    if (list % 2 == NOW && atomicExchange(prisms[number].requested_in, frame.number) == frame.number) return;
    uint index = atomicAdd(counters.requests[list], 1);
    if (index < MAX_REQUESTS) requests[list * MAX_REQUESTS + index] = Request(prisms[number].finer, priority);
}
