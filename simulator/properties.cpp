#include "properties.hpp"

#include <cmath>

namespace styrene {

constexpr double mmhg_per_atm = 760.01;

double vapour_pressure(const Liquid& l, double temperature) {
    return std::exp(l.antoine_a - l.antoine_b / (temperature + l.antoine_c)) * (1 / mmhg_per_atm);
}

double boiling_point(const Liquid& l, double pressure) {
    return l.antoine_b / (l.antoine_a - std::log(mmhg_per_atm * pressure)) - l.antoine_c;
}

double latent_heat(const Liquid& l, double temperature) {
    const double tc = l.critical_temperature;
    return l.normal_latent_heat *
           std::pow((tc - temperature) / (tc - l.normal_boiling_point), 0.38);
}

double enthalpy(const Gas& g, const Liquid& l, double temperature, double pressure) {
    const auto as_liquid = [&l](double t) {
        return l.heat_capacity * (t - reference_temperature) / 1000;
    };
    const double boiling = boiling_point(l, pressure);
    if (temperature < boiling) return as_liquid(temperature);
    return as_liquid(boiling) + latent_heat(l, boiling) + sensible_heat(g, boiling, temperature);
}

double enthalpy(const Stream& stream) {
    const auto& [flows, temperature, pressure] = stream;
    double sum = 0;
    for (Species i : aromatics) {
        if (flows[i] != 0) sum += flows[i] * enthalpy(gas[i], liquid[i], temperature, pressure);
    }
    for (Species i : light_gases) {
        sum += flows[i] * sensible_heat(gas[i], reference_temperature, temperature);
    }
    return sum;
}

}  // namespace styrene
