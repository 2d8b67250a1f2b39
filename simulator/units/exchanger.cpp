#include "units/exchanger.hpp"

#include <algorithm>

#include "properties.hpp"

namespace styrene {

Exchanger exchange_heat(const Stream& inlet, double temperature) {
    constexpr double transfer_coefficient =
        0.85 * 0.25;                         // kW/(m2 K), net of the driving-force ratio
    constexpr double water_uptake = 0.4185;  // kJ/kg per K above the water's inlet

    const Stream outlet{inlet.flows, temperature, inlet.pressure};
    const double duty = enthalpy(outlet) - enthalpy(inlet);
    const double change = temperature - inlet.temperature;
    const double area =
        change == 0 ? 0 : duty / (thermal_efficiency * transfer_coefficient * change);
    const double pressure_factor =
        correlation(gauge_bar(inlet.pressure), 0.03881, -0.11272, 0.08183);

    Equipment equipment;
    equipment.cost = cost_index_ratio * (1.63 + 4.15 * pressure_factor) *
                     correlation(std::clamp(area, 10.0, 1000.0), 4.3247, -0.303, 0.1634);
    if (duty > 0) {
        equipment.power = duty / thermal_efficiency;
    } else {
        equipment.water = -duty / (water_uptake * (temperature - cooling_water_temperature));
    }
    return {outlet, duty, area, equipment};
}

}  // namespace styrene
