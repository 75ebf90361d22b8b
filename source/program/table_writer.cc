#include <dualbeat/program/table_writer.h>

#include <dualbeat/observers/simulation_data.h>

namespace dualbeat {

TableWriter::TableWriter(MPI_Comm comm, const OutputParameters &output, const Observers &observers)
    : comm(comm), output(output)
{
  for (const auto &observer : observers)
    for (const CsvTable &table : observer->tables())
      files.push_back({table});
  on_root(comm, [&] {
    for (const OpenTable &table : files) {
      expect(contains(table.columns, "time") &&
                 (table.rows == CsvTable::Rows::steps || table.columns[0] == "time"),
             "An observer's table ", in_quotes(table.file), " does not start with the column time. Add it.");
      if (table.rows != CsvTable::Rows::events)
        table.checked_row();
    }
  });
}

Vector TableWriter::OpenTable::checked(Vector values) const
{
  if (values.size() != columns.size() && columns.size() > 1)
    throw input_error("A row of ", file, " has ", values.size(), " values. Give one for each of its ",
                      columns.size(), " columns.");
  return values;
}

void TableWriter::check_columns() const
{
  on_root(comm, [&] {
    for (const CsvTable &table : files)
      CsvLog::check_columns(Path(output.directory) / table.file, table.columns);
  });
}

void TableWriter::start(const SimulationView &simulation)
{
  if (simulation.data().goes_on())
    return;
  files = filtered(std::move(files), [](const CsvTable &table) { return table.columns.size() > 1; });
  on_root(comm, [&] {
    for (OpenTable &table : files) {
      const Path path = Path(output.directory) / table.file;
      CsvLog::report_renamed(path, table.columns, simulation.notes());
      table.log = std::make_unique<CsvLog>(path, table.columns, simulation.time());
      if (table.rows == CsvTable::Rows::events)
        continue;
      table.last = table.checked_row();
      if (table.rows != CsvTable::Rows::steps && !table.log->has_rows())
        table.log->append(table.last);
    }
  });
}

void TableWriter::extend_trace(OpenTable &table, const Vector &row, const Clock &clock) const
{
  const double interval = output.trace_interval;
  if (interval == 0)
    return table.log->append(row);
  const Vector last = std::exchange(table.last, row);
  for (double time = clock.multiple_after(interval, last[0]); time <= row[0] + clock.slack();
       time = clock.multiple_after(interval, time)) {
    const double share = std::min(1.0, (time - last[0]) / (row[0] - last[0]));
    Vector between{std::min(time, row[0])};
    for (std::size_t k = 1; k < row.size(); ++k)
      between.push_back((1 - share) * last[k] + share * row[k]);
    table.log->append(between);
  }
}

void TableWriter::after_step(const SimulationView &simulation)
{
  const Clock &clock = simulation.data().clock;
  const auto is_due = [&](const CsvTable &table) {
    return table.rows != CsvTable::Rows::frames || output.interval == 0 || clock.finished() ||
           clock.passed(output.interval, simulation.data().previous_time);
  };
  if (std::any_of(files.begin(), files.end(), is_due))
    on_root(comm, [&] {
      for (OpenTable &table : files)
        if (table.rows == CsvTable::Rows::trace) {
          for (const Vector &row : table.rows_within_step ? table.rows_within_step() : std::vector<Vector>())
            extend_trace(table, table.checked(row), clock);
          extend_trace(table, table.checked_row(), clock);
        } else if (table.rows == CsvTable::Rows::events) {
          for (const Vector &row : table.rows_within_step ? table.rows_within_step() : std::vector<Vector>())
            table.log->append(table.checked(row));
        } else if (is_due(table)) {
          table.log->append(table.checked_row());
        }
    });
}

void TableWriter::sync()
{
  on_root(comm, [&] {
    for (OpenTable &table : files)
      table.log->sync();
  });
}

} // namespace dualbeat
