// A partition's fingerprint stands for its content: equal fingerprints mean equal records, in any run.
// It has five parts, so that a miss can be explained. A wrong match is the worst fault there is, so whatever
// cannot be vouched for gets a random part.
import { randomUUID } from 'node:crypto';
import { importsOfClasses } from '../closures/imports-of.js';
import type { Parcel } from '../closures/parcel.js';
import { definitionsIn } from '../codec/frames.js';
import type { Driver } from '../driver/driver.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import type { Naming } from '../plan/stored.js';
import { inputPartitions, type Operator } from '../protocol/operators.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/memo.js';
import { endsOf } from '../support/search.js';
import { indices, shareStart } from '../support/shares.js';
import { type CodeDigest, digestCode } from './code-digest.js';
import { ImportDigests } from './imports.js';

/** Changes whenever equal code and input could give other records than in an earlier release. */
const SCHEME = 'fingerprint-1';

const PARTS = ['code', 'values', 'imports', 'input', 'shuffles'] as const;
export type Fingerprint = Record<(typeof PARTS)[number], string>;

/** The `shuffles` part while a shuffle upstream has yet to be written. */
export const UNKNOWN = 'unknown';
const NONE = '0';

const POSITIONAL = new Set<Operator['kind']>([
  'zipWithIndex',
  'mapPartitionsWithIndex',
  'sample',
  'sampleWithReplacement',
]);
/** These change how a job runs, but not its records. */
const IRRELEVANT = [
  'code',
  'concurrency',
  'retries',
  'maxRecordBytes',
  'kind',
  'checkpointer',
  'location',
  'receipts',
  'imports',
  'count',
];

export function spell(fingerprint: Fingerprint): string {
  return PARTS.map((part) => fingerprint[part]).join('-');
}

export function parseFingerprint(text: string): Fingerprint {
  const parts = text.split('-');
  return Object.fromEntries(PARTS.map((part, index) => [part, parts[index]])) as Fingerprint;
}

export function fingerprintsOf(driver: Driver, root: PlanNode): Fingerprint[] {
  const imports = new ImportDigests(driver.modulesLoadedSince);
  const known = new Map<PlanNode, Fingerprint[]>();
  const settled = (node: PlanNode): string[] | undefined =>
    node.checkpointed?.fingerprints ??
    (node === root ? undefined : namingsOf(node).find((naming) => naming.fingerprints)?.fingerprints);
  for (const node of lineageOf([root], (each) => (settled(each) ? [] : each.parents))) {
    const fingerprints = settled(node)?.map(parseFingerprint);
    const parents = node.parents.map((parent) => known.get(parent) as Fingerprint[]);
    const own = fingerprints ?? namingsOf(node).reduce(withVersion, ownFingerprints(driver, node, parents, imports));
    known.set(node, namingsOf(node).length > 0 ? numberTwins(own) : own);
  }
  return known.get(root) as Fingerprint[];
}

export function namingsOf({ checkpoint, cache }: PlanNode): Naming[] {
  return [checkpoint?.kind === 'reliable' ? checkpoint.named : undefined, cache?.named].filter(
    (naming) => naming !== undefined,
  );
}

/** Partitions with equal input each keep their own result, as when a model is asked the same thing several times. */
function numberTwins(fingerprints: Fingerprint[]): Fingerprint[] {
  const seen = new Map<string, number>();
  return fingerprints.map((each) => {
    const twins = seen.get(spell(each)) ?? 0;
    seen.set(spell(each), twins + 1);
    return twins === 0 ? each : { ...each, input: digestOf(each.input, twins) };
  });
}

/** A name and its version stand for all the code. They count as values too, so that a later version keeps them. */
function withVersion(fingerprints: Fingerprint[], { name, version }: Naming): Fingerprint[] {
  if (version === undefined) return fingerprints;
  return fingerprints.map((each) => ({
    ...each,
    code: digestOf(name, version),
    imports: NONE,
    values: digestOf(each.values, name, version),
  }));
}

function ownFingerprints(
  driver: Driver,
  node: PlanNode,
  parents: Fingerprint[][],
  imports: ImportDigests,
): Fingerprint[] {
  const { operator, partitions, layout } = node;
  if (operator.kind === 'union') return unite(parents);
  const parcel =
    'code' in operator && operator.code ? (driver.catalog.get(operator.code)?.payload as Parcel) : undefined;
  const own: CodeDigest = parcel
    ? digestCode(parcel, driver.catalog, imports)
    : { code: [], values: [], imports: [], positional: false };
  const settings = JSON.stringify(operator, (key, value) => (IRRELEVANT.includes(key) ? undefined : value));
  const code = digestOf(operator.kind, 'format' in operator ? operator.format.kind : '', ...own.code);
  const ownValues = [...own.values, ...(settings === '{}' ? [] : [settings])];
  const values = ownValues.length > 0 ? [digestOf(...ownValues)] : [];
  const wholes = parents.map((each, index) =>
    layout.wide[index] || operator.kind === 'zipWithIndex' ? merge(each) : undefined,
  );
  const shuffles = indices(parents.length).flatMap((index) => (layout.wide[index] ? shuffleDigest(node, index) : []));
  const inputEnds = endsOf(parents.map(({ length }) => length));
  const isPositional = own.positional || POSITIONAL.has(operator.kind) || shuffles.length > 0;

  return indices(partitions).map((partition) => {
    const inputs = inputPartitions(operator.kind, partition, partitions, inputEnds).map(
      ([input, from]) => wholes[input] ?? parents[input][from],
    );
    const base = parents.length === 0 ? sourceFingerprint(driver, node, partition, imports) : merge(inputs);
    return {
      code: digestOf(base.code, code),
      values: combine([base.values, ...values]),
      imports: combine([base.imports, ...own.imports]),
      input: isPositional ? digestOf(base.input, partition, shuffles.length > 0 ? partitions : 0) : base.input,
      // The bytes of the nearest shuffle vouch for all that was before it.
      shuffles: combine([
        ...inputs.filter((each) => !wholes.includes(each) || shuffles.length === 0).map((each) => each.shuffles),
        ...shuffles,
      ]),
    };
  });
}

/**
 * A union has the same partitions in other places. Those made by different code are numbered apart, so that they
 * still differ once a version stands for their code.
 */
function unite(parents: Fingerprint[][]): Fingerprint[] {
  const branches = new Map<string, number>();
  return parents.flat().map((each) => {
    const branch = remember(branches, each.code, () => branches.size);
    return branch === 0 ? each : { ...each, values: digestOf(each.values, branch) };
  });
}

function sourceFingerprint(
  driver: Driver,
  { operator, definition, partitions }: PlanNode,
  partition: number,
  imports: ImportDigests,
): Fingerprint {
  const resource = definition.resources?.[partition];
  const slice = resource?.payload as Uint8Array | undefined;
  let identity: (string | number | Uint8Array)[] = [randomUUID()];
  if (operator.kind === 'range')
    identity = [partition, partition + 1].map((index) => shareStart(operator.count, partitions, index));
  if (operator.kind === 'checkpoint')
    identity = [operator.receipts[partition].size, operator.receipts[partition].checksum];
  const split = definition.input?.splits?.[partition];
  if (split) identity = [split.file.path, split.file.size, split.file.version, split.start, split.end];
  const values = digestOf(SCHEME, driver.backends.serializer?.name ?? '');
  const imported =
    operator.kind === 'checkpoint' ? operator.imports : importsOfClasses(slice ? definitionsIn(slice) : []);
  return {
    code: NONE,
    values,
    imports: imported
      ? combine(imported.map(({ specifier, from }) => imports.of(specifier, from, false).digest))
      : digestOf(randomUUID()),
    input: resource ? (resource.inputDigest ?? digestOfSlice(slice ?? '')) : digestOf(operator.kind, ...identity),
    shuffles: NONE,
  };
}

export function digestOfSlice(block: Uint8Array | ''): string {
  return digestOf('parallelize', block);
}

function shuffleDigest({ shuffles, parents }: PlanNode, index: number): string {
  const { digests = [], bounds = '' } = shuffles[index] ?? {};
  const known = digests.filter((digest) => digest !== undefined);
  return known.length === parents[index].partitions ? digestOf(bounds, known.join()) : UNKNOWN;
}

/** The partitions of one RDD mostly share their code, which then does not depend on how many there are. */
function merge(fingerprints: Fingerprint[]): Fingerprint {
  if (fingerprints.length === 1) return fingerprints[0];
  const part = (name: keyof Fingerprint): string => {
    const all = fingerprints.map((each) => each[name]);
    return name !== 'input' && all.every((each) => each === all[0])
      ? (all[0] ?? NONE)
      : all.includes(UNKNOWN)
        ? UNKNOWN
        : digestOf(all.join());
  };
  return Object.fromEntries(PARTS.map((name) => [name, part(name)])) as Fingerprint;
}

function combine(parts: string[]): string {
  if (parts.includes(UNKNOWN)) return UNKNOWN;
  return parts.length <= 1 ? (parts[0] ?? NONE) : parts.every((part) => part === NONE) ? NONE : digestOf(parts.join());
}
