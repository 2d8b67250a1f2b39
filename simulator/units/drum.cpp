#include "units/drum.hpp"

#include <algorithm>

#include "phase.hpp"
#include "volume.hpp"

namespace styrene {

Drum separate(const Stream& feed) {
    constexpr double residence_time = 15;  // s
    constexpr double material_factor = 2.2;

    Drum drum;
    drum.liquid.temperature = drum.gas.temperature = feed.temperature;
    for (Species i : aromatics) drum.liquid.flows[i] = feed.flows[i];
    for (Species i : light_gases) drum.gas.flows[i] = feed.flows[i];

    const Envelope range = envelope(drum.liquid);
    if (range.degenerate()) throw Failure("the drum's feed is a nearly pure fluid");
    if (feed.temperature > range.bubble) throw Failure("the drum's feed is above its bubble point");

    const double throughput = volume_flow(drum.liquid, false) + volume_flow(drum.gas, true);
    const double volume = std::clamp(residence_time * throughput, 0.3, 520.0);
    const double diameter = std::cbrt(2 * volume / pi);
    drum.equipment.cost = cost_index_ratio * vessel_cost(volume, diameter, 1, material_factor);
    return drum;
}

}  // namespace styrene
