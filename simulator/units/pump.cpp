#include "units/pump.hpp"

#include <algorithm>

#include "phase.hpp"
#include "properties.hpp"
#include "volume.hpp"

namespace styrene {
namespace {

constexpr double pump_efficiency = 0.75;

Pump pump_liquid(const Stream& inlet, double pressure) {
    const double rise = pascals_per_atm / 1000 * (pressure - 1);  // kPa
    const double power = rise * volume_flow(inlet, false) / pump_efficiency;
    const double pressure_factor =
        std::max(1.0, correlation(gauge_bar(pressure), -0.3925, 0.3957, -0.00226));
    const double cost = correlation(std::clamp(power, 1.0, 300.0), 3.3892, 0.0536, 0.1538) *
                        (1.89 + 2.43 * pressure_factor);
    return {{inlet.flows, inlet.temperature, pressure}, {cost_index_ratio * cost, power}};
}

//! Isentropic compression of each component on its own.
Pump compress_vapour(const Stream& inlet, double pressure) {
    const double t = inlet.temperature;
    double power = 0, gamma_sum = 0;
    int count = 0;
    for (Species i : all_species) {
        if (!present(i, inlet.flows[i])) continue;
        const double cp = heat_capacity(gas[i], t);
        const double gamma = cp / (cp - gas_constant);
        const double head = gas_constant * t / 1000 * gamma / (gamma - 1) *
                            (std::pow(pressure, 1 - 1 / gamma) - 1);  // kJ/mol
        power += inlet.flows[i] * head / pump_efficiency;
        gamma_sum += gamma;
        ++count;
    }
    const double mean_gamma = gamma_sum / count;
    const double rating = std::clamp(power, 450.0, 3000.0);
    const double compressor = 3.2 * correlation(rating, 2.2891, 1.3604, -0.1027);
    const double drive = 1.5 * correlation(rating, 2.4604, 1.4191, -0.1798);
    return {{inlet.flows, t * std::pow(pressure, 1 - 1 / mean_gamma), pressure},
            {cost_index_ratio * (compressor + drive), power}};
}

}  // namespace

Pump pump(const Stream& inlet, double pressure) {
    // [E] Hot recycles can vaporise the feed, and the benchmark then buys a compressor instead.
    return vaporised(inlet) ? compress_vapour(inlet, pressure) : pump_liquid(inlet, pressure);
}

}  // namespace styrene
