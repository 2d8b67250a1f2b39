//! Material streams, and the failure that ends a simulation.
#pragma once

#include <numeric>
#include <stdexcept>

#include "components.hpp"

namespace styrene {

//! A design that the plant cannot run: the optimiser's hidden constraint.
struct Failure : std::runtime_error {
    using std::runtime_error::runtime_error;
};

using Flows = PerSpecies;  // mol/s

struct Stream {
    Flows flows{};
    double temperature = reference_temperature;  // K
    double pressure = 1;                         // atm
};

inline constexpr double trace_mass_flow = 1e-10;  // kg/s

//! Mass flow [kg/s] of one component, from its flow [mol/s].
constexpr double mass_flow(Species i, double flow) { return flow * (gas[i].molar_mass / 1000); }

constexpr double mass_flow(const Flows& flows) {
    double sum = 0;
    for (Species i : all_species) sum += mass_flow(i, flows[i]);
    return sum;
}

//! Whether a flow [mol/s] is more than a trace.
constexpr bool present(Species i, double flow) { return mass_flow(i, flow) > trace_mass_flow; }

inline double total(const Flows& flows) { return std::accumulate(flows.begin(), flows.end(), 0.0); }

inline Flows scaled(Flows flows, double factor) {
    for (double& flow : flows) flow *= factor;
    return flows;
}

}  // namespace styrene
