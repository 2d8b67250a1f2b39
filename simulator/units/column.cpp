#include "units/column.hpp"

#include <algorithm>
#include <string>

#include "phase.hpp"
#include "properties.hpp"
#include "units/column_feed.hpp"
#include "volume.hpp"

namespace styrene {
namespace {

//! The steps of the shortcut method; each fills in its part of the column.
class Shortcut {
public:
    Shortcut(const Stream& feed, const Separation& separation)
        : feed_(feed), lk_(separation.light_key), hk_(separation.heavy_key) {
        for (Species key : {lk_, hk_}) {
            require(feed.flows[key] >= 0.001 * total(feed.flows),
                    "a key is under 0.1 % of the feed");
        }
        const FeedCondition condition = flash_feed(feed);
        column_.feed_temperature = condition.temperature;
        split_keys(separation.impurity);
        split_non_keys();
        column_.minimum_reflux = underwood(condition.liquid);
        column_.stages = gilliland();
        balance_heat();
        size_and_cost();
    }

    const Column& column() const { return column_; }

private:
    void require(bool holds, const char* otherwise) const {
        if (holds) return;
        throw Failure(std::string("in the ") + gas[lk_].name + "/" + gas[hk_].name + " column, " +
                      otherwise);
    }

    bool is_non_key(Species i) const { return i != lk_ && i != hk_ && present(i, feed_.flows[i]); }

    //! Volatilities relative to the heavy key.
    PerAromatic volatilities(double temperature) const {
        const double heavy = vapour_pressure(liquid[hk_], temperature);
        PerAromatic alpha{};
        for (Species i : aromatics) alpha[i] = vapour_pressure(liquid[i], temperature) / heavy;
        return alpha;
    }

    void apply_fenske(double key_volatility) {
        const Flows &d = column_.distillate.flows, &b = column_.bottoms.flows;
        column_.key_volatility = key_volatility;
        column_.minimum_stages =
            std::log(d[lk_] * b[hk_] / (d[hk_] * b[lk_])) / std::log(key_volatility);
    }

    //! Fix the keys' flows for good, from a first guess at where the non-keys go.
    void split_keys(double impurity) {
        Flows &d = column_.distillate.flows, &b = column_.bottoms.flows;
        const Flows& f = feed_.flows;
        const PerAromatic alpha = volatilities(column_.feed_temperature);
        for (Species i : aromatics) {
            if (!is_non_key(i)) continue;
            const double overhead = alpha[i] > alpha[lk_] ? 1 - alpha[lk_] / alpha[i]
                                    : alpha[i] < 1        ? 2 - 1 / alpha[i]
                                                          : (alpha[i] - 1) / (alpha[lk_] - 1);
            d[i] = overhead * f[i];
            b[i] = f[i] - d[i];
        }
        const auto stray = [&](Species key, const Flows& non_keys) {
            const double flow = impurity / (1 - impurity) * total(non_keys);
            return present(key, flow) ? flow : 0.01 * f[key];
        };
        d[hk_] = stray(hk_, d);
        b[lk_] = stray(lk_, b);
        d[lk_] = f[lk_] - b[lk_];
        b[hk_] = f[hk_] - d[hk_];
        require(d[lk_] >= 0 && b[hk_] >= 0, "the impurity asked for exceeds a key's feed");
        apply_fenske(alpha[lk_]);
    }

    // [M] The benchmark stops at a change of 0.1 stages, so the products leave at the bubble
    // points of the split before the last.
    void split_non_keys() {
        Stream &top = column_.distillate, &bottom = column_.bottoms;
        const PerAromatic at_feed = volatilities(column_.feed_temperature);
        for (int iteration = 0; iteration < 100; ++iteration) {
            top.temperature = bubble_point(top);
            bottom.temperature = bubble_point(bottom);
            const PerAromatic at_top = volatilities(top.temperature);
            const PerAromatic at_bottom = volatilities(bottom.temperature);
            const auto mean = [&](Species i) {
                return std::cbrt(at_top[i] * at_feed[i] * at_bottom[i]);
            };
            const double stages = column_.minimum_stages;
            for (Species i : aromatics) {
                if (!is_non_key(i)) continue;
                const double ratio = top.flows[hk_] / bottom.flows[hk_] * std::pow(mean(i), stages);
                bottom.flows[i] = feed_.flows[i] / (1 + ratio);
                top.flows[i] = feed_.flows[i] - bottom.flows[i];
            }
            apply_fenske(mean(lk_));
            if (std::abs(column_.minimum_stages - stages) <= 0.1) break;
        }
        require(column_.minimum_stages > 1 && column_.minimum_stages <= 500,
                "the minimum number of stages is not between 1 and 500");
    }

    double underwood(const Flows& l) const {
        constexpr double highest = 100;
        if (!present(lk_, l[lk_])) return present(hk_, l[hk_]) ? highest : 10;
        const Flows& d = column_.distillate.flows;
        const double alpha = column_.key_volatility;
        return std::min(highest, total(l) / total(d) * (d[lk_] / l[lk_] - alpha * d[hk_] / l[hk_]) /
                                     (alpha - 1));
    }

    double reflux() const {
        const double stages = column_.minimum_stages;
        return column_.minimum_reflux * (stages < 5 ? 1.5 : stages < 15 ? 1.3 : 1.1);
    }

    //! Gilliland's chart in Molokanov's form.
    double gilliland() const {
        const double x = (reflux() - column_.minimum_reflux) / (reflux() + 1);
        const double y = 1 - std::exp((1 + 54.4 * x) * (x - 1) / ((11 + 117.2 * x) * std::sqrt(x)));
        return (y + column_.minimum_stages) / (1 - y);
    }

    void balance_heat() {
        const Stream &top = column_.distillate, &bottom = column_.bottoms;
        const double tf = column_.feed_temperature;
        double latent = 0, sensible = 0;  // kW
        for (Species i : aromatics) {
            latent += top.flows[i] * latent_heat(liquid[i], top.temperature);
            sensible += liquid[i].heat_capacity / 1000 *
                        (bottom.flows[i] * (bottom.temperature - tf) +
                         top.flows[i] * (tf - top.temperature));
        }
        column_.condenser_duty = (1 + reflux()) * latent;
        column_.reboiler_duty = column_.condenser_duty + sensible;
    }

    void size_and_cost() {
        constexpr double tray_spacing = 0.45;  // m
        const Stream &top = column_.distillate, &bottom = column_.bottoms;
        // [N] After [M] a distillate can lie above its dew point, and is then sized as a gas.
        const double section = std::pow(300 * volume_flow(top), 1.5) *
                               std::sqrt(mass_flow(top.flows) / mass_flow(bottom.flows)) /
                               (2.4 * std::sqrt(volume_flow(bottom)));
        const double height = tray_spacing * column_.stages;
        const double volume = std::clamp(height * section, 0.3, 520.0);

        const double qc = column_.condenser_duty, qr = column_.reboiler_duty;
        const double approach = top.temperature - cooling_water_temperature;
        const double reboiler_area = std::abs(qr) / (thermal_efficiency * 5.25 * 15);
        const double condenser_area = qc / (thermal_efficiency * 1.85 * 0.5 * approach);

        const double shell = vessel_cost(volume, std::sqrt(4 * volume / (pi * height)), 1, 2.2);
        const double trays = 1.5 * correlation(section, 2.9949, 0.4465, 0.3961);
        const double reboiler =
            5.78 * correlation(std::clamp(reboiler_area, 10.0, 100.0), 4.4646, -0.5277, 0.3955);
        const double condenser =
            5.615 * correlation(std::clamp(condenser_area, 1.0, 100.0), 3.9912, 0.0668, 0.243);

        column_.section = section;
        column_.equipment.cost = cost_index_ratio * (shell + trays + reboiler + condenser);
        column_.equipment.power = qr / thermal_efficiency - qc;
        column_.equipment.water = qc / (4.185 * thermal_efficiency * 0.25 * approach);
    }

    Stream feed_;
    Species lk_, hk_;
    Column column_{};
};

}  // namespace

Column distil(const Stream& feed, const Separation& separation) {
    return Shortcut(feed, separation).column();
}

}  // namespace styrene
