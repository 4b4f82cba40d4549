// Solves a benchmark workload with Boost.odeint, and prints the seconds that the solving took.
//
//   odeint_peer WORKLOAD STEPPER RTOL ATOL THREADS INPUTS OUTPUTS
//
// INPUTS holds each row's parameters and OUTPUTS gets its final states, as raw float64. For a model
// with groups, INPUTS.data holds its arrays.
#include <array>
#include <atomic>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/bulirsch_stoer.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;

struct Malaria {
  using State = std::array<double, 8>;
  static constexpr double end = 365;
  static constexpr State start{100, 20, 10, 0, 5, 1000, 20, 30};
  double b, e, r, beta_h;

  void operator()(const State& y, State& f, double /*t*/) const {
    constexpr double mu_h = 0.0000548;
    constexpr double mu_m = 0.06667;
    constexpr double omega = 1.0 / 730;
    const double bites_h = b * beta_h * y[0] * y[7];
    const double bites_m = b * 0.09 * y[5] * y[2];
    f = {0.000215 - bites_h - (mu_h + e) * y[0] + omega * y[3],
         bites_h - (0.005882 + mu_h) * y[1],
         0.005882 * y[1] - (r + mu_h + 0.001) * y[2],
         r * y[2] - (mu_h + omega) * y[3],
         e * y[0] - mu_h * y[4],
         0.007 - bites_m - mu_m * y[5],
         bites_m - (0.05556 + mu_m) * y[6],
         0.05556 * y[6] - (mu_m + 0.01) * y[7]};
  }
};

struct Dengue {
  using State = std::array<double, 7>;
  static constexpr double end = 10;
  static constexpr State start{3503, 490, 390, 87, 390, 100, 190};
  double tau, beta_vh, beta_hv;

  void operator()(const State& y, State& f, double /*t*/) const {
    constexpr double mu_h = 0.02041;
    const double per_person = 1 / (y[0] + y[1] + y[2] + y[3]);
    const double people = beta_vh * (0.4 * y[5] + y[6]) * per_person * y[0];
    const double vectors = beta_hv * (1.2 * y[1] + 0.5 * y[2]) * per_person * y[4];
    f = {500 - mu_h * y[0] - people,
         people - (0.3254 + mu_h) * y[1],
         0.3254 * y[1] - (tau + mu_h + 0.365) * y[2],
         tau * y[2] - mu_h * y[3],
         1e6 - 0.5 * y[4] - vectors,
         vectors - 0.53 * y[5],
         0.03 * y[5] - 0.5 * y[6]};
  }
};

struct Seasonal {
  using State = std::array<double, 4>;
  static constexpr double end = 730;
  static constexpr State start{1e6 - 10, 0, 10, 0};
  double beta, tau;

  void operator()(const State& y, State& f, double t) const {
    const double swing = 1 + 0.1 * std::cos(2 * std::numbers::pi * t / 365);
    const double infection = beta * swing * y[2] / 1e6 * y[0];
    const double leaving = (1.0 / 7 + tau) * y[2];
    f = {-infection, infection - y[1] / 5.2, y[1] / 5.2 - leaving, leaving};
  }
};

/// The matrix is held by columns, so that the compiler can use vectors along each.
template <std::size_t N>
struct Ages {
  using State = std::array<double, 5 * N>;
  using Vector = std::array<double, N>;
  static constexpr double end = 365;
  static inline State start;
  static inline Vector per_person;
  static inline Vector share;
  static inline std::array<Vector, N> columns;
  double beta, tau;

  static void load(const std::vector<double>& data) {
    for (std::size_t a = 0; a < N; ++a) {
      start[2 * N + a] = a == 6 ? 10 : 0;
      start[a] = data.at(a) - start[2 * N + a];
      per_person[a] = 1 / data.at(a);
      share[a] = data.at(N + a);
      for (std::size_t b = 0; b < N; ++b) {
        columns[b][a] = data.at((2 + a) * N + b);
      }
    }
  }

  void operator()(const State& y, State& f, double /*t*/) const {
    Vector force{};
    for (std::size_t b = 0; b < N; ++b) {
      const double prevalence = (y[2 * N + b] + 0.5 * y[3 * N + b]) * per_person[b];
      for (std::size_t a = 0; a < N; ++a) {
        force[a] += columns[b][a] * prevalence;
      }
    }
    for (std::size_t a = 0; a < N; ++a) {
      const double cases = beta * force[a] * y[a];
      const double onsets = 0.25 * y[N + a];
      const double ill = (0.2 + tau) * y[2 * N + a];
      const double well = 0.2 * y[3 * N + a];
      f[a] = -cases;
      f[N + a] = cases - onsets;
      f[2 * N + a] = share[a] * onsets - ill;
      f[3 * N + a] = (1 - share[a]) * onsets - well;
      f[4 * N + a] = ill + well;
    }
  }
};

struct Districts {
  static constexpr std::size_t count = 50;
  using State = std::array<double, 3 * count>;
  static constexpr double end = 300;
  static inline State start;
  static inline std::array<double, count> per_person;
  static inline std::array<std::vector<std::pair<std::size_t, double>>, count> trips;
  double beta, away;

  static void load(const std::vector<double>& data) {
    for (std::size_t d = 0; d < count; ++d) {
      start[count + d] = d == 22 ? 10 : 0;
      start[d] = data.at(d) - start[count + d];
      per_person[d] = 1 / data.at(d);
      for (std::size_t e = 0; e < count; ++e) {
        if (const double part = data.at((1 + d) * count + e); part != 0) {
          trips[d].emplace_back(count + e, part / data.at(e));
        }
      }
    }
  }

  void operator()(const State& y, State& f, double /*t*/) const {
    for (std::size_t d = 0; d < count; ++d) {
      double abroad = 0;
      for (const auto& [place, weight] : trips[d]) {
        abroad += weight * y[place];
      }
      const double cases =
          beta * y[d] * ((1 - away) * y[count + d] * per_person[d] + away * abroad);
      f[d] = -cases;
      f[count + d] = cases - 0.2 * y[count + d];
      f[2 * count + d] = 0.2 * y[count + d];
    }
  }
};

template <class Item>
std::vector<Item> read_all(const std::string& path) {
  const auto bytes = std::filesystem::file_size(path);
  std::vector<Item> items(bytes / sizeof(Item));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(items.data()), static_cast<std::streamsize>(bytes));
  return items;
}

struct Request {
  std::string stepper;
  double rtol;
  double atol;
  int threads;
  std::string inputs;
  std::string outputs;
};

template <class System>
typename System::State solve(const System& system, const Request& request) {
  using State = typename System::State;
  State y = System::start;
  const auto with = [&](auto stepper) {
    odeint::integrate_adaptive(std::move(stepper), system, y, 0.0, System::end, System::end / 1000);
  };
  if (request.stepper == "fehlberg78") {
    with(
        odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(request.atol, request.rtol));
  } else if (request.stepper == "dopri5") {
    with(odeint::make_controlled<odeint::runge_kutta_dopri5<State>>(request.atol, request.rtol));
  } else if (request.stepper == "cash_karp54") {
    with(odeint::make_controlled<odeint::runge_kutta_cash_karp54<State>>(request.atol,
                                                                         request.rtol));
  } else {
    with(odeint::bulirsch_stoer<State>(request.atol, request.rtol));
  }
  return y;
}

template <class System>
double timed_run(const Request& request) {
  if constexpr (requires { &System::load; }) {
    System::load(read_all<double>(request.inputs + ".data"));
  }
  const std::vector<System> rows = read_all<System>(request.inputs);
  std::vector<typename System::State> finals(rows.size());

  const auto began = std::chrono::steady_clock::now();
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    constexpr std::size_t run = 16;
    for (auto first = next.fetch_add(run); first < rows.size(); first = next.fetch_add(run)) {
      for (std::size_t row = first; row < std::min(first + run, rows.size()); ++row) {
        finals[row] = solve(rows[row], request);
      }
    }
  };
  std::vector<std::jthread> threads(static_cast<std::size_t>(request.threads));
  for (auto& thread : threads) {
    thread = std::jthread(work);
  }
  threads.clear();
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;

  std::ofstream(request.outputs, std::ios::binary)
      .write(reinterpret_cast<const char*>(finals.data()),
             static_cast<std::streamsize>(finals.size() * sizeof(finals[0])));
  return took.count();
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  const Request request{words.at(2),
                        std::stod(words.at(3)),
                        std::stod(words.at(4)),
                        std::stoi(words.at(5)),
                        words.at(6),
                        words.at(7)};
  if (words[1] == "malaria") {
    std::cout << timed_run<Malaria>(request) << '\n';
  } else if (words[1] == "dengue") {
    std::cout << timed_run<Dengue>(request) << '\n';
  } else if (words[1] == "ages") {
    std::cout << timed_run<Ages<16>>(request) << '\n';
  } else if (words[1] == "groups-60") {
    std::cout << timed_run<Ages<60>>(request) << '\n';
  } else if (words[1] == "districts") {
    std::cout << timed_run<Districts>(request) << '\n';
  } else {
    std::cout << timed_run<Seasonal>(request) << '\n';
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "odeint_peer: " << error.what() << '\n';
  return 1;
}
