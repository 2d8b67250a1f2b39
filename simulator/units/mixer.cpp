#include "units/mixer.hpp"

#include <algorithm>
#include <limits>

#include "properties.hpp"

namespace styrene {

Stream mix(std::initializer_list<Stream> inlets) {
    Stream outlet;
    double heat = 0;  // kW
    double cold = std::numeric_limits<double>::max(), hot = 0;
    for (Stream inlet : inlets) {
        for (Species i : all_species) {
            if (!present(i, inlet.flows[i])) inlet.flows[i] = 0;
            outlet.flows[i] += inlet.flows[i];
        }
        heat += enthalpy(inlet);
        cold = std::min(cold, inlet.temperature);
        hot = std::max(hot, inlet.temperature);
    }
    // Enthalpy jumps at each boiling point. Bisection lands on the jump if the balance is inside
    // it.
    for (int halving = 0; halving < 40; ++halving) {
        outlet.temperature = (cold + hot) / 2;
        (enthalpy(outlet) < heat ? cold : hot) = outlet.temperature;
    }
    return outlet;
}

}  // namespace styrene
