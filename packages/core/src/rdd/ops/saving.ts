import type { FileFormat } from '../../contracts/file-format.js';
import { schemeOf } from '../../files/file-systems.js';
import { builtInFormat } from '../../formats/built-in.js';
import { csvSettings } from '../../formats/csv/settings.js';
import { textSettings } from '../../formats/text/settings.js';
import type { PlanNode } from '../../plan/node.js';
import type { Writing } from '../../protocol/sinks.js';
import type { Job } from '../../scheduler/job.js';
import { encodeListed } from '../../sources/input.js';
import { ignore } from '../../support/async.js';
import { checkOptions, invalid } from '../../support/check.js';
import { callUserCode } from '../../support/errors.js';
import { settledWithin } from '../../support/patience.js';
import { indices } from '../../support/shares.js';
import { Call, type Plan } from '../plan.js';
import { packFormat } from './pack-format.js';
import { CSV_SAVE_OPTIONS, type CsvSaveOptions, SAVE_OPTIONS, type SaveOptions, saveSettings } from './save-options.js';
import { targetFor } from './save-target.js';
import { savedFiles } from './saved-files.js';

const UPLOAD_PATIENCE_MS = 1000;
const FORMAT_NAMES = { saveAsTextFile: 'text', saveAsJsonLines: 'jsonLines' } as const;

export async function save(
  plan: Plan,
  location: string | URL,
  format: FileFormat<unknown, never>,
  options: SaveOptions = {},
): Promise<void> {
  await saveParts(plan, new Call(plan.engine, 'save'), location, format, checkOptions('save()', options, SAVE_OPTIONS));
}

/** The methods that are short for `save` with one of our formats. They take its options and the format's together. */
export async function saveAs(
  plan: Plan,
  operation: keyof typeof FORMAT_NAMES | 'saveAsCsvFile',
  location: string | URL,
  options: CsvSaveOptions = {},
): Promise<void> {
  const call = new Call(plan.engine, operation);
  checkOptions(`${operation}()`, options, operation === 'saveAsCsvFile' ? CSV_SAVE_OPTIONS : SAVE_OPTIONS);
  const format = builtInFormat(
    operation === 'saveAsCsvFile'
      ? { name: 'csv', settings: csvSettings(options, 'saving') }
      : { name: FORMAT_NAMES[operation], settings: textSettings({}) },
  );
  await saveParts(plan, call, location, format, options);
}

async function saveParts(
  plan: Plan,
  call: Call,
  location: string | URL,
  format: FileFormat<unknown, never>,
  options: SaveOptions,
): Promise<void> {
  const { engine } = plan;
  const { reference, resources } = packFormat(call, format, 'write');
  const settings = saveSettings(engine.fileSystems.normalize(location).replace(/(?<=.)\/+$/, ''), format, options);
  const { path, single, gzip, partitionBy } = settings;
  if (single && `${location}`.endsWith('/'))
    throw invalid('With the option single, the path', 'that of a file', `${location}`);
  const fileSystem = await engine.fileSystems.for(path);
  const target = targetFor(settings, fileSystem);

  // A survey reads the records twice, and a single file is written by one task. So all cores compute them first, and
  // they wait in a cache. Without a disk they may not fit there, and then that one task had better compute them.
  const { levels, stored } = engine.persistence;
  const waiting =
    format.survey || (single && levels.hasDisk) ? call.add([plan], { operator: { kind: 'identity' } }) : undefined;
  const last = single ? inOnePartition(call, waiting ?? plan) : (waiting ?? plan);
  const free = waiting && levels.keepForNow(waiting.node);

  const action = async (job: Job): Promise<void> => {
    job.hold(resources);
    const inputs = job.lineage.flatMap(({ operator }) => (operator.kind === 'files' ? operator.input.files : []));
    await target.check(inputs);
    const output = await target.begin();
    try {
      const writing = { format: reference, partitionBy };
      let surveyed: Uint8Array | undefined;
      if (waiting && format.survey) surveyed = await survey(job, waiting.node, format, writing);
      else if (waiting) await job.store(waiting.node, indices(waiting.node.partitions));
      if (waiting && !levels.hasDisk && !stored.isStored(waiting.node)) {
        const message = `The format "${format.name}" looks at all the records before it saves them. They do not fit in memory, so they are computed twice. Add a disk store, or give the format a schema.`;
        engine.warn({ code: 'BLOCK_NOT_STORED', message });
      }
      const parts = await job.run(last.node, { kind: 'save', ...writing, output, gzip, surveyed });
      const files = await savedFiles(parts, { ...settings, format, fileSystem, output, signal: job.signal }, engine);
      // Something may have appeared there while the job ran.
      await target.check(inputs, files, output);
      job.signal.throwIfAborted();
      await target.commit(output, files);
    } catch (error) {
      // An upload that is under way would land after the clean-up. A local file cannot, since its folder is gone.
      if (schemeOf(path)) await settledWithin(Promise.allSettled(job.stopping), UPLOAD_PATIENCE_MS);
      await fileSystem.abortOutput(output).catch(ignore);
      throw error;
    }
  };
  try {
    await call.run(last, { signal: options.signal }, action);
  } finally {
    await free?.();
  }
}

/** Also an RDD that has no partitions gets one. */
function inOnePartition(call: Call, plan: Plan): Plan {
  const nothing = call.add([], { operator: { kind: 'parallelize', slices: [undefined] } });
  const padded = call.add([plan, nothing], { operator: { kind: 'union' } });
  return call.add([padded], { operator: { kind: 'coalesce' }, partitions: 1 });
}

/** Computes all of `node`. Gives a block of what the format's survey found. */
async function survey(
  job: Job,
  node: PlanNode,
  format: FileFormat<unknown, never>,
  writing: Writing,
): Promise<Uint8Array> {
  const results = await job.run(node, { kind: 'survey', ...writing });
  const summaries = await Promise.all(results.map(({ bytes }) => job.codec.decodeOne(bytes)));
  const what = `survey.combine() of the format "${format.name}"`;
  const found = await callUserCode(what, () => format.survey?.combine(summaries));
  return encodeListed(found, `The result of ${what}`, job.codec);
}
