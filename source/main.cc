#include <dualbeat/program.h>

int main(int argc, char **argv)
{
  return dualbeat::run_program(argc, argv);
}
