//! The styrene-sim command.
#include <cstdio>
#include <string>
#include <vector>

#include "input.hpp"
#include "outputs.hpp"

namespace {

using namespace styrene;

constexpr char usage[] = R"(Usage: styrene-sim [--physical] [--streams] FILE

Simulate the styrene plant for the eight values in FILE, each in [0, 100], and print
the benchmark's eleven constraints and its objective, or 1e+20 if the design fails.

  --physical  read physical units, and print named outputs (nan if the design fails)
  --streams   print the stream table instead of the outputs

The values in order, with their physical ranges (K, m, atm):
)";

struct Options {
    std::vector<std::string> files;
    Units units = Units::percent_of_range;
    bool streams = false;
    bool help = false;
};

Options parse_options(const std::vector<std::string>& arguments) {
    Options options;
    for (const std::string& argument : arguments) {
        if (argument == "--physical") {
            options.units = Units::physical;
        } else if (argument == "--streams") {
            options.streams = true;
        } else if (argument == "--help" || argument == "-h") {
            options.help = true;
        } else if (argument.rfind('-', 0) == 0) {
            throw BadInput("unknown option " + argument + "; see styrene-sim --help");
        } else {
            options.files.push_back(argument);
        }
    }
    if (!options.help && options.files.size() != 1) {
        throw BadInput("expected one input file; see styrene-sim --help");
    }
    return options;
}

void print_help() {
    std::fputs(usage, stdout);
    for (const Variable& v : variables) std::printf("  %-20s%g to %g\n", v.name, v.lower, v.upper);
}

std::optional<Plant> try_to_simulate(const Design& design) {
    try {
        return simulate(design);
    } catch (const Failure& failure) {
        std::fprintf(stderr, "styrene-sim: the design fails: %s\n", failure.what());
        return std::nullopt;
    }
}

int run(const Options& options) {
    if (options.help) {
        print_help();
        return 0;
    }
    const std::optional<Plant> plant =
        try_to_simulate(read_design(options.files[0], options.units));
    if (options.streams) {
        if (!plant) return 1;
        print_stream_table(*plant);
    } else if (options.units == Units::physical) {
        print_named_outputs(plant);
    } else {
        print_benchmark_outputs(plant);
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    try {
        return run(parse_options({argv + 1, argv + argc}));
    } catch (const BadInput& error) {
        std::fprintf(stderr, "styrene-sim: %s\n", error.what());
        return 2;
    }
}
