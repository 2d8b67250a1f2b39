//! The eight values that the optimiser chooses.
#pragma once

#include <array>

namespace styrene {

struct Design {
    double heater_temperature;  // K
    double reactor_length;      // m
    double styrene_impurity;    // see Separation::impurity
    double benzene_impurity;
    double pressure;            // atm, from the pump to the cooler
    double split_fraction;      // of the styrene column's distillate, sent to the benzene column
    double excess_air;          // 1 means 100 %
    double cooler_temperature;  // K
};

struct Variable {
    const char* name;
    double Design::* member;
    double lower, upper;

    //! The physical value at a position in [0, 100].
    constexpr double at(double percent) const { return lower + (upper - lower) * percent / 100; }
};

//! In the order of the input file.
inline constexpr std::array<Variable, 8> variables{{
    {"heater_temperature", &Design::heater_temperature, 600, 1100},
    {"reactor_length", &Design::reactor_length, 2, 20},
    {"styrene_impurity", &Design::styrene_impurity, 0.0001, 0.1},
    {"benzene_impurity", &Design::benzene_impurity, 0.0001, 0.1},
    {"pressure", &Design::pressure, 2, 20},
    {"split_fraction", &Design::split_fraction, 0.01, 0.5},
    {"excess_air", &Design::excess_air, 0.1, 5},
    {"cooler_temperature", &Design::cooler_temperature, 300, 500},
}};

}  // namespace styrene
