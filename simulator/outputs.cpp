#include "outputs.hpp"

#include <cstdio>
#include <limits>
#include <utility>

#include "volume.hpp"

namespace styrene {

BenchmarkOutputs benchmark_outputs(const std::optional<Plant>& plant) {
    if (!plant) {
        BenchmarkOutputs failed;
        failed.fill(benchmark_failure);
        return failed;
    }
    const Economics e = appraise(*plant);
    const auto violated_unless = [](bool holds) { return holds ? 0.0 : 1.0; };
    const auto if_sold = [&e](double value) { return e.sales > 0 ? value : benchmark_failure; };
    const auto& burner = plant->burner;
    // The benchmark gives the outlay in dollars for a payback that never comes, and holds a
    // return in per cent against a limit that was meant as a fraction.
    const double payback = e.payback.value_or(e.discounted_outlay);
    return {
        0,
        violated_unless(plant->styrene_column.stages < 81),
        violated_unless(plant->benzene_column.stages < 81),
        violated_unless(burner && burner->nox <= 200 && burner->co <= 8),
        1 - e.styrene_purity / 0.99,
        1 - e.benzene_purity / 0.99,
        1 - e.conversion / 0.6,
        if_sold(payback / 4 - 1),
        if_sold(1 - e.return_percent / 0.2),
        e.investment / 1e7 - 1,
        if_sold(e.annual_cost / 1.5e7 - 1),
        if_sold(e.npv > 0 ? -e.npv : benchmark_failure),
    };
}

void print_benchmark_outputs(const std::optional<Plant>& plant) {
    const char* separator = "";
    for (double value : benchmark_outputs(plant)) {
        std::printf("%s%g", std::exchange(separator, " "), value);
    }
    std::printf("\n");
}

void print_named_outputs(const std::optional<Plant>& plant) {
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    const Plant p = plant.value_or(Plant{});
    const Burner burner = p.burner.value_or(Burner{});  // unlit, it emits nothing
    const Economics e = plant ? appraise(p) : Economics{};
    const std::pair<const char*, double> outputs[]{
        {"npv", e.npv},
        {"styrene_purity", e.styrene_purity},
        {"conversion", e.conversion},
        {"benzene_purity", e.benzene_purity},
        {"recycle_passes", p.passes},
        {"styrene_stages", p.styrene_column.stages},
        {"benzene_stages", p.benzene_column.stages},
        {"nox_ppm", burner.nox},
        {"co_ppm", burner.co},
        {"payback_years", e.payback.value_or(project_years)},
        {"return_percent", e.return_percent},
        {"investment", e.investment},
        {"annual_cost", e.annual_cost},
    };
    for (const auto& [name, value] : outputs) {
        std::printf("%-14s = %.10g\n", name, plant ? value : unknown);
    }
}

void print_stream_table(const Plant& p) {
    const std::pair<const char*, Stream> streams[]{
        {"fresh feed", fresh_feed},
        {"mixer outlet", p.mixed_feed},
        {"pump outlet", p.pump.outlet},
        {"reactor inlet", p.heater.outlet},
        {"reactor outlet", p.reactor.outlet},
        {"cooler outlet", p.cooler.outlet},
        {"drum gas", p.drum.gas},
        {"drum liquid", p.drum.liquid},
        {"styrene distillate", p.styrene_column.distillate},
        {"styrene product", p.styrene_product()},
        {"main recycle", p.main_recycle},
        {"benzene product", p.benzene_product()},
        {"second recycle", p.second_recycle()},
    };
    std::printf("The recycle %s on pass %d. Component flows are in mol/s.\n\n",
                p.burner ? "converged" : "had not converged", p.passes);
    std::printf("%-18s %8s %8s", "stream", "K", "atm");
    for (Species i : all_species) std::printf(" %11s", gas[i].name);
    std::printf(" %11s\n", "m3/s");
    for (const auto& [name, stream] : streams) {
        std::printf("%-18s %8g %8g", name, stream.temperature, stream.pressure);
        for (double flow : stream.flows) std::printf(" %11g", flow);
        std::printf(" %11g\n", volume_flow(stream));
    }
}

}  // namespace styrene
