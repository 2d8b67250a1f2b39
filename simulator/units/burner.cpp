#include "units/burner.hpp"

#include <algorithm>

#include "properties.hpp"

namespace styrene {
namespace {

//! Moles used and made by burning one mole of a fuel.
struct Combustion {
    Species fuel;
    double o2, co2, h2o;

    //! Heat of combustion to liquid water [kJ/mol], negative.
    constexpr double heat() const {
        return co2 * carbon_dioxide.formation_enthalpy +
               h2o * (steam.formation_enthalpy - water.normal_latent_heat) -
               gas[fuel].formation_enthalpy;
    }
};

constexpr std::array<Combustion, 3> combustions{{{H2, 0.5, 0, 1}, {CH4, 2, 1, 2}, {C2H4, 3, 2, 2}}};

//! The burner's material balance [mol/s].
struct Firing {
    double o2_used = 0, co2_made = 0, h2o_made = 0;
    double o2_supplied = 0, n2_supplied = 0;

    double air() const { return o2_supplied + n2_supplied; }
};

Firing fire(const Flows& fuel, double excess_air) {
    Firing firing;
    for (const Combustion& c : combustions) {
        firing.o2_used += c.o2 * fuel[c.fuel];
        firing.co2_made += c.co2 * fuel[c.fuel];
        firing.h2o_made += c.h2o * fuel[c.fuel];
    }
    firing.o2_supplied = (1 + excess_air) * firing.o2_used;
    // [Q] The benchmark takes air's 79:21 by mass, though it holds by moles.
    firing.n2_supplied = 79.0 / 21 * oxygen.molar_mass / nitrogen.molar_mass * firing.o2_supplied;
    return firing;
}

//! Heat [kW] that must be added for the flue gas to leave at `t`.
double heat_shortfall(const Stream& fuel, const Firing& firing, double t) {
    constexpr double t0 = reference_temperature, air_temperature = 293;
    double sum = -enthalpy(fuel);
    for (const Combustion& c : combustions) sum += fuel.flows[c.fuel] * c.heat();
    return sum + firing.co2_made * sensible_heat(carbon_dioxide, t0, t) +
           firing.h2o_made * enthalpy(steam, water, t, 1) -
           firing.o2_used * sensible_heat(oxygen, t0, t) +
           firing.o2_supplied * sensible_heat(oxygen, air_temperature, t) +
           firing.n2_supplied * sensible_heat(nitrogen, air_temperature, t);
}

// [R] The benchmark's walk shortens its stride near the root, and can stall a few kelvin short.
double flame_temperature(const Stream& fuel, const Firing& firing) {
    double t = fuel.temperature, stride = 10;
    for (int step = 0; step < 10000; ++step) {
        t += stride;
        if (t >= 3000) throw Failure("the burner's flame reaches 3000 K");
        const double shortfall = heat_shortfall(fuel, firing, t);
        if (shortfall * stride > 0) {
            stride *= -0.1;
        } else if (std::abs(shortfall) < 10) {
            stride *= 0.25;
        }
        if (std::abs(stride) <= 1e-4 || std::abs(shortfall) <= 1e-4) break;
    }
    return t;
}

bool flammable(const Flows& fuel, const Firing& firing, double t) {
    double lower = 0, upper = 0;
    for (const Combustion& c : combustions) {
        const double hc = c.heat(), share = fuel[c.fuel] / total(fuel);
        const double warming = 0.03139 * (t - reference_temperature) / hc;
        const double lean = (1.8 - 3420 / hc + 5.69e-4 * hc + 5.38e-8 * hc * hc) / 100;
        const double rich = (23.5 + 0.0063 * hc + 5.67e-7 * hc * hc) / 100;
        lower += share * std::max(0.0, lean + warming);
        upper += share * std::min(1.0, rich - warming + 0.206 * std::log10(1.01325));
    }
    const double fuel_to_air = total(fuel) / firing.air();
    return lower <= fuel_to_air && fuel_to_air <= upper;
}

}  // namespace

Burner burn(const Stream& fuel, double excess_air) {
    const Firing firing = fire(fuel.flows, excess_air);
    const double t = flame_temperature(fuel, firing);
    if (!flammable(fuel.flows, firing, t)) throw Failure("the burner's mixture is not flammable");

    const double molar_volume = gas_constant * t / pascals_per_atm;  // m3/mol
    const double air_volume = firing.air() * molar_volume;           // m3/s
    const double o2 = firing.o2_supplied / air_volume, n2 = firing.n2_supplied / air_volume;
    const double mass =  // kg/s
        (firing.o2_supplied * oxygen.molar_mass + firing.n2_supplied * nitrogen.molar_mass +
         firing.co2_made * carbon_dioxide.molar_mass + firing.h2o_made * steam.molar_mass) /
        1000;

    // Pollutants are at equilibrium, each with a Gibbs energy of a + bT [kJ/mol]; all in kg/m3.
    const auto equilibrium = [t](double a, double b) {
        return std::exp(-120.27 * (a + b * t) / t);
    };
    const double nitric_oxide = 0.030 * std::sqrt(equilibrium(173.38, -0.012) * n2 * o2);
    const double nitrous_oxide = 0.044 * equilibrium(103.64, 0.074) * n2 * std::sqrt(o2 / 1000);
    const double nitrogen_dioxide = 0.046 * equilibrium(51.96, 0.061) * o2 * std::sqrt(n2 / 1000);
    const double carbon_monoxide =
        firing.co2_made / air_volume * 0.028 * equilibrium(283.84, -0.087) * std::sqrt(1000 / o2);
    const double ppm = 1e6 * air_volume / mass;

    const double flue = firing.air() - firing.o2_used + firing.co2_made + firing.h2o_made;
    const double cost = 2.7 * correlation(flue * molar_volume, 3.1761, -0.1373, 0.3414);
    return {firing.o2_supplied,
            firing.n2_supplied,
            t,
            ppm * (nitric_oxide + nitrous_oxide + nitrogen_dioxide),
            ppm * carbon_monoxide,
            {cost_index_ratio * cost}};
}

}  // namespace styrene
