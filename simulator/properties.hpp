//! Vapour pressure and enthalpy. Temperatures are in K and pressures in atm.
#pragma once

#include "stream.hpp"

namespace styrene {

//! Ideal-gas heat capacity [J/(mol K)].
constexpr double heat_capacity(const Gas& g, double t) {
    return (g.a + g.b * t) + t * t * (g.c + g.d * t);
}

//! Heat [kJ/mol] that takes an ideal gas from one temperature to another.
constexpr double sensible_heat(const Gas& g, double from, double to) {
    const auto integral = [&g](double t) {
        return t * (g.a + g.b / 2 * t) + t * t * t * (g.c / 3 + g.d / 4 * t);
    };
    return (integral(to) - integral(from)) * 1e-3;
}

//! Antoine's equation [atm].
double vapour_pressure(const Liquid& l, double temperature);

//! The inverse of Antoine's equation [K].
double boiling_point(const Liquid& l, double pressure);

//! Watson's correlation [kJ/mol].
double latent_heat(const Liquid& l, double temperature);

//! Enthalpy [kJ/mol] above the liquid at 298 K, of a pure fluid that boils at this pressure.
double enthalpy(const Gas& g, const Liquid& l, double temperature, double pressure);

//! Enthalpy flow [kW] above 298 K. Each component boils as if it were alone.
double enthalpy(const Stream& stream);

}  // namespace styrene
