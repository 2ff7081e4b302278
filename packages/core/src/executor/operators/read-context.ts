import { fieldsIn, partOf, type Reads } from '../../columns/reads.js';
import type { ReadContext } from '../../contracts/file-format.js';
import { type EngineReadContext, ONLY_COMPARED } from '../../formats/only-compared.js';
import type { StepOperator } from '../../protocol/stage.js';
import { ignore } from '../../support/async.js';
import { checkInteger } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import type { StepPartition } from './runner.js';

/** What a format is given to read one split of `file`. `reported` settles like its reports of bad records so far. */
export function readContext(
  { reportsBadRecords }: StepOperator<'files'>,
  { task, step }: StepPartition,
  file: string,
  reads: Reads,
): { context: ReadContext; reported(): Promise<unknown> | undefined } {
  const { driver } = task.services;
  const warned = new Set<string>();
  const reports: Promise<void>[] = [];

  const report: ReadContext['reportBadRecords'] = async (bad) => {
    const records = bad.map(({ line, text, message }) => ({
      file,
      line: checkInteger('The line of a bad record', line),
      text,
      message: `${file}, line ${line}: ${message}`,
    }));
    if (records.length === 0) return;
    if (reportsBadRecords) return driver.call('badRecords', { taskId: task.spec.id, rddId: step.id, records });
    const problem = records[0].message.replace(/\.?$/, '.');
    throw new AfterglowError('BAD_RECORD', `${problem} To skip such records, pass onBadRecord.`);
  };
  const fields = fieldsIn(reads);
  const context: EngineReadContext = {
    fields,
    [ONLY_COMPARED]: fields?.filter((name) => partOf(reads, name) === 'compared'),
    warn({ code, message }) {
      if (!warned.has(code)) driver.notify('warnOfFile', { code, message, file });
      warned.add(code);
    },
    // A format that does not wait for this must not lose a record unnoticed, so the engine waits too.
    reportBadRecords(bad) {
      const reporting = report(bad);
      reporting.catch(ignore);
      reports.push(reporting);
      return reporting;
    },
  };
  return { context, reported: () => (reports.length > 0 ? Promise.all(reports.splice(0)) : undefined) };
}
