//! What the plant earns over a year of building and fifteen of production.
#pragma once

#include <optional>

#include "flowsheet.hpp"

namespace styrene {

inline constexpr int project_years = 16;

struct Economics {
    double styrene_purity;  // mass fraction
    double benzene_purity;  // mass fraction
    double conversion;      // kg of styrene sold per kg of feed

    double investment;              // $
    double operating_cost;          // $ per year at full load
    double sales;                   // $ per year at full load
    double discounted_outlay;       // $ of capital, at present value
    double npv;                     // $
    double annual_cost;             // $ per year, the annuity of all costs
    double return_percent;          // discounted margin over discounted outlay, at least 0
    std::optional<double> payback;  // years; absent if the plant never pays back
};

Economics appraise(const Plant& plant);

}  // namespace styrene
