#include <dualbeat/membrane/cellml/functions.h>

#include <algorithm>

namespace dualbeat::cellml {
namespace {

const std::array<cell::Term::Function, 6> pointers{
    [](double a, double b) { return std::pow(a, b); }, [](double a, double) { return std::floor(a); },
    [](double a, double) { return std::sin(a); },      [](double a, double) { return std::cos(a); },
    [](double a, double) { return std::asin(a); },     [](double a, double) { return std::atan(a); }};

} // namespace

cell::Term::Function pointer_to(Function function)
{
  return pointers[static_cast<int>(function)];
}

Function function_of(const cell::Term &call)
{
  return static_cast<Function>(std::find(pointers.begin(), pointers.end(), call.function) - pointers.begin());
}

Symbol call(Function function, const Symbol &a, const Symbol &b)
{
  return cell::Formula::apply({cell::Operation::call, {-1, -1, -1}, 0, pointer_to(function)}, {a, b});
}

Symbol power(const Symbol &base, const Symbol &exponent)
{
  const double n = exponent.constant().value_or(NAN);
  if (!(std::abs(n) <= 32 && 2 * n == std::round(2 * n)))
    return call(Function::power, base, exponent);
  if (n < 0)
    return 1.0 / power(base, -n);
  if (n != std::round(n))
    return power(base, n - 0.5) * sqrt(base);
  if (n == 0)
    return 1.0;
  const Symbol half = power(base, std::floor(n / 2));
  return std::fmod(n, 2) == 0 ? half * half : half * half * base;
}

} // namespace dualbeat::cellml
