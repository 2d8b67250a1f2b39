//! Agreement with reference.csv, whose outputs were measured from the published program.
#include <algorithm>
#include <cstdio>
#include <fstream>
#include <sstream>
#include <vector>

#include "check.hpp"
#include "outputs.hpp"

using namespace styrene;

namespace {

struct ReferencePoint {
    Design design;
    BenchmarkOutputs outputs;
};

std::vector<ReferencePoint> read_reference() {
    std::ifstream file("reference.csv");
    std::string line;
    std::getline(file, line);
    std::vector<ReferencePoint> points;
    while (std::getline(file, line)) {
        std::replace(line.begin(), line.end(), ',', ' ');
        std::istringstream fields(line);
        ReferencePoint& point = points.emplace_back();
        for (const Variable& variable : variables) {
            double percent = 0;
            fields >> percent;
            point.design.*variable.member = variable.at(percent);
        }
        for (double& output : point.outputs) fields >> output;
    }
    return points;
}

BenchmarkOutputs evaluate(const Design& design) {
    try {
        return benchmark_outputs(simulate(design));
    } catch (const Failure&) {
        return benchmark_outputs(std::nullopt);
    }
}

bool feasible(const BenchmarkOutputs& outputs) {
    return std::all_of(outputs.begin(), outputs.end() - 1, [](double c) { return c <= 0; });
}

}  // namespace

TEST(reference, agrees_with_the_published_program) {
    const std::vector<ReferencePoint> points = read_reference();
    int same_status = 0, same_verdict = 0, feasible_points = 0, same_npv = 0;
    for (const auto& [design, published] : points) {
        const BenchmarkOutputs ours = evaluate(design);
        same_status += ours.front() == published.front();
        same_verdict += feasible(ours) == feasible(published);
        feasible_points += feasible(published);
        same_npv += feasible(published) && std::abs(ours.back() / published.back() - 1) <= 0.001;
    }
    std::printf("of %zu points: status %d, feasibility %d; of %d feasible: NPV %d\n", points.size(),
                same_status, same_verdict, feasible_points, same_npv);
    CHECK(points.size() == 200);
    CHECK(same_status >= 0.99 * points.size());
    CHECK(same_verdict >= 0.98 * points.size());
    CHECK(same_npv >= 0.97 * feasible_points);
}

TEST(reference, every_corner_of_the_box_gives_finite_outputs) {
    for (unsigned corner = 0; corner < 1u << variables.size(); ++corner) {
        Design design{};
        for (std::size_t k = 0; k < variables.size(); ++k) {
            design.*variables[k].member = variables[k].at(corner >> k & 1 ? 100 : 0);
        }
        for (double output : evaluate(design)) CHECK(std::isfinite(output));
    }
}
