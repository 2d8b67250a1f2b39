#include "economics.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace styrene {
namespace {

using Yearly = std::array<double, project_years>;

constexpr double seconds_per_year = 300 * 86400;
constexpr double discount_rate = 0.1, tax_rate = 0.4;
constexpr PerAromatic price{0.11, 1.39, 1.19, 0.64};  // $/kg
constexpr double power_price = 1.25e-4;               // $/kJ
constexpr double water_price = 8e-5;                  // $/kg
constexpr Yearly load{0,     0.778, 0.812, 0.893, 0.985, 0.837, 0.849, 0.746,
                      0.812, 0.954, 0.999, 0.961, 0.815, 0.886, 0.922, 0.922};

// [S] The benchmark hands its results from stage to stage as text with few digits.
double significant(double value, int digits) {
    char text[32];
    std::snprintf(text, sizeof text, "%.*e", digits - 1, value);
    return std::strtod(text, nullptr);
}

double nearest_tenth(double value) { return std::floor(10 * value + 0.5) / 10; }

Equipment all_equipment(const Plant& p) {
    Equipment sum;
    for (const Equipment& unit :
         {p.pump.equipment, p.heater.equipment, p.reactor.equipment, p.cooler.equipment,
          p.drum.equipment, p.styrene_column.equipment, p.benzene_column.equipment,
          p.burner ? p.burner->equipment : Equipment{}}) {
        sum.cost += significant(unit.cost, 6);
        sum.power += significant(unit.power, 6);
        sum.water += significant(unit.water, 6);
    }
    return sum;
}

//! The share of the full price that a product of this purity fetches.
double grade(double purity) {
    constexpr std::pair<double, double> grade_below[]{{0.5, 0},    {0.6, 0.05}, {0.7, 0.1},
                                                      {0.8, 0.15}, {0.9, 0.3},  {0.95, 0.5},
                                                      {0.98, 0.6}, {0.99, 0.8}};
    for (const auto& [limit, share] : grade_below) {
        if (purity < limit) return share;
    }
    return purity <= 0.995 ? 1 : 1.1;
}

//! A product's mass flows [kg/s], rounded as in [S].
struct Product {
    PerAromatic mass{};
    double total_mass;

    explicit Product(const Stream& stream) : total_mass(significant(mass_flow(stream.flows), 4)) {
        for (Species i : aromatics) mass[i] = significant(mass_flow(i, stream.flows[i]), 4);
    }

    double purity(Species i) const { return mass[i] / total_mass; }

    //! Income [$/s]: a product is sold as its largest component.
    double income() const {
        const Species main =
            *std::max_element(aromatics.begin(), aromatics.end(),
                              [this](Species i, Species j) { return mass[i] < mass[j]; });
        const double share = mass[main] / std::accumulate(mass.begin(), mass.end(), 0.0);
        return price[main] * mass[main] * grade(share);
    }
};

//! Capital spent in a year, per $ of investment: building, two overhauls, and salvage.
double outlay(int year) {
    if (year == 0) return 1;
    if (year == 5 || year == 10) return 0.1;
    return year == project_years - 1 ? -0.12 : 0;
}

//! Depreciation in a year, per $ of investment: each outlay is spread over the years left.
double depreciation(int year) {
    return (year >= 1 ? 1.0 / 15 : 0) + (year >= 5 ? 0.1 / 11 : 0) + (year >= 10 ? 0.1 / 6 : 0);
}

double present_value(const Yearly& amounts) {
    double sum = 0;
    for (int year = project_years - 1; year >= 0; --year) {
        sum = amounts[year] + sum / (1 + discount_rate);
    }
    return sum;
}

std::optional<double> payback_time(const Yearly& cash_flow) {
    double balance = 0;
    for (int year = 0; year < project_years; ++year) {
        if (balance + cash_flow[year] > 0) {
            const double thousandths = std::ceil(1000 * -balance / cash_flow[year]);
            return nearest_tenth(year - 1 + thousandths / 1000);
        }
        balance += cash_flow[year];
    }
    return std::nullopt;
}

//! Fill in the measures that follow from investment, operating cost and sales.
void discount(Economics& e) {
    const double margin = e.sales - e.operating_cost;
    Yearly capital{}, cash_flow{};
    for (int year = 0; year < project_years; ++year) {
        capital[year] = outlay(year) * e.investment;
        cash_flow[year] = (1 - tax_rate) * load[year] * margin +
                          tax_rate * depreciation(year) * e.investment - capital[year];
    }
    const double full_load_years = present_value(load);
    const double annuity = discount_rate / (1 - std::pow(1 + discount_rate, -project_years));
    e.discounted_outlay = present_value(capital);
    e.npv = std::round(present_value(cash_flow));
    e.annual_cost =
        std::round(annuity * (full_load_years * e.operating_cost + e.discounted_outlay));
    e.return_percent =
        nearest_tenth(std::max(0.0, 100 * full_load_years * margin / e.discounted_outlay));
    e.payback = payback_time(cash_flow);
}

}  // namespace

Economics appraise(const Plant& plant) {
    const Equipment equipment = all_equipment(plant);
    const Product styrene(plant.styrene_product()), benzene(plant.benzene_product());
    const double running_cost = 2.26 * price[EB] * feed_mass_flow + power_price * equipment.power +
                                water_price * equipment.water;  // $/s
    Economics e{};
    e.styrene_purity = styrene.purity(ST);
    e.benzene_purity = benzene.purity(BZ);
    e.conversion = styrene.mass[ST] / feed_mass_flow;
    e.investment = significant(6.192 * equipment.cost, 6);
    e.operating_cost = 0.16 * e.investment + seconds_per_year * running_cost;
    e.sales = seconds_per_year * (styrene.income() + benzene.income());
    discount(e);
    return e;
}

}  // namespace styrene
