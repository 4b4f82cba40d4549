// Solves rows of Robertson's problem by CVODE's BDF with the analytic Jacobian, and prints the
// seconds that it took: cvode_peer robertson bdf RTOL ATOL THREADS INPUTS FINALS
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <fstream>
#include <iostream>
#include <string>
#include <thread>
#include <vector>

namespace {

using Triple = std::array<double, 3>;

constexpr double end_time = 1e5;

int rates(double /*t*/, N_Vector state, N_Vector rate, void* data) {
  const Triple& k = *static_cast<Triple*>(data);
  const double* y = NV_DATA_S(state);
  double* out = NV_DATA_S(rate);
  out[0] = k[1] * y[1] * y[2] - k[0] * y[0];
  out[2] = k[2] * y[1] * y[1];
  out[1] = -out[0] - out[2];
  return 0;
}

int jacobian(double /*t*/, N_Vector state, N_Vector /*rate*/, SUNMatrix matrix, void* data,
             N_Vector /*a*/, N_Vector /*b*/, N_Vector /*c*/) {
  const Triple& k = *static_cast<Triple*>(data);
  const double* y = NV_DATA_S(state);
  const std::array by_column{
      -k[0],           k[0],        0.0,          k[1] * y[2], -k[1] * y[2] - 2 * k[2] * y[1],
      2 * k[2] * y[1], k[1] * y[1], -k[1] * y[1], 0.0};
  std::ranges::copy(by_column, SM_DATA_D(matrix));
  return 0;
}

/// Replaces the parameters of each row that it takes by the row's final state.
void solve_rows(std::vector<Triple>& rows, std::atomic<std::size_t>& next, double rtol,
                double atol) {
  SUNContext context = nullptr;
  SUNContext_Create({}, &context);
  N_Vector state = N_VNew_Serial(3, context);
  N_VConst(0, state);
  SUNMatrix matrix = SUNDenseMatrix(3, 3, context);
  SUNLinearSolver linear = SUNLinSol_Dense(state, matrix, context);
  void* solver = CVodeCreate(CV_BDF, context);
  Triple k{};
  CVodeInit(solver, rates, 0, state);
  CVodeSetUserData(solver, &k);
  CVodeSStolerances(solver, rtol, atol);
  CVodeSetMaxNumSteps(solver, 1'000'000);
  CVodeSetLinearSolver(solver, linear, matrix);
  CVodeSetJacFn(solver, jacobian);
  for (std::size_t row = next++; row < rows.size(); row = next++) {
    k = rows[row];
    std::ranges::copy(Triple{1, 0, 0}, NV_DATA_S(state));
    CVodeReInit(solver, 0, state);
    double reached = 0;
    if (CVode(solver, end_time, state, &reached, CV_NORMAL) < 0) {
      N_VConst(std::nan(""), state);
    }
    std::copy_n(NV_DATA_S(state), 3, rows[row].begin());
  }
  CVodeFree(&solver);
  SUNLinSolFree(linear);
  SUNMatDestroy(matrix);
  N_VDestroy(state);
  SUNContext_Free(&context);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  std::vector<Triple> rows;
  std::ifstream inputs(words.at(6), std::ios::binary);
  for (Triple row{}; inputs.read(reinterpret_cast<char*>(row.data()), sizeof row);) {
    rows.push_back(row);
  }
  std::atomic<std::size_t> next = 0;
  const auto began = std::chrono::steady_clock::now();
  std::vector<std::jthread> threads(std::stoul(words[5]));
  for (auto& thread : threads) {
    thread =
        std::jthread([&] { solve_rows(rows, next, std::stod(words[3]), std::stod(words[4])); });
  }
  threads.clear();
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count()
            << '\n';
  std::ofstream(words.at(7), std::ios::binary)
      .write(reinterpret_cast<const char*>(rows.data()),
             std::ssize(rows) * std::streamsize{sizeof(Triple)});
  return 0;
} catch (const std::exception& error) {
  std::cerr << "cvode_peer: " << error.what() << '\n';
  return 1;
}
