// Works out fingerprints from a lineage. A wrong match is the worst fault there is, so whatever cannot be vouched for
// gets a random part.
import { randomUUID } from 'node:crypto';
import type { Parcel } from '../closures/parcel.js';
import type { Catalog } from '../driver/catalog.js';
import type { FunctionDigest } from '../memo/functions.js';
import type { PartitionIdentity } from '../operators/source.js';
import { descriptorOf, fieldsOf, identify, isSource, type Operator } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { digestOf } from '../support/digest.js';
import { internalError } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';
import { digestCode } from './code-digest.js';
import {
  combineParts,
  type Fingerprint,
  fingerprintText,
  mergeFingerprints,
  NONE,
  parseFingerprint,
  UNKNOWN,
} from './fingerprint.js';
import { ImportDigests } from './imports.js';

/** Changes whenever equal code and input could give other records than in an earlier release. */
const SCHEME = 'fingerprint-1';

interface StoredName {
  name: string;
  version: string | undefined;
  /** Once it has been looked up. */
  fingerprints: string[] | undefined;
}

/** The names under which RDDs are stored. */
export interface Names {
  namingsOf(node: PlanNode): StoredName[];
  committedFingerprintsOf(node: PlanNode): string[] | undefined;
}

/** What one operator adds to the fingerprint of each of its partitions. */
interface OperatorDigest {
  code: string;
  values: string[];
  imports: string[];
  /** Whether its function may ask which partition it is in. */
  positional: boolean;
}

export class Fingerprinter {
  readonly #catalog: Catalog;
  readonly #modulesLoadedSince: number;
  readonly #serializerName: string;

  /** No executor has loaded a module before the time `modulesLoadedSince`. */
  constructor(catalog: Catalog, modulesLoadedSince: number, serializerName = '') {
    this.#catalog = catalog;
    this.#modulesLoadedSince = modulesLoadedSince;
    this.#serializerName = serializerName;
  }

  /** One for each partition of `root`. */
  of(root: PlanNode, names: Names): Fingerprint[] {
    const imports = new ImportDigests(this.#modulesLoadedSince);
    const known = new Map<PlanNode, Fingerprint[]>();
    const fingerprintsOf = (node: PlanNode): Fingerprint[] => known.get(node) ?? [];
    const settled = (node: PlanNode): string[] | undefined =>
      names.committedFingerprintsOf(node) ??
      (node === root ? undefined : names.namingsOf(node).find((naming) => naming.fingerprints)?.fingerprints);
    for (const node of lineageOf([root], (each) => (settled(each) ? [] : each.parents))) {
      const namings = names.namingsOf(node);
      const own =
        settled(node)?.map(parseFingerprint) ??
        namings.reduce(withVersion, this.#fromParents(node, node.parents.map(fingerprintsOf), imports));
      known.set(node, namings.length > 0 ? numberDuplicates(own) : own);
    }
    return fingerprintsOf(root);
  }

  /** For a memo, which knows a function apart from its input. `code` is the id of its parcel. */
  ofFunction(code: string): { digest: FunctionDigest; doubt: string | undefined } {
    let doubt: string | undefined;
    const imported = new ImportDigests(this.#modulesLoadedSince, (why) => {
      doubt ??= why;
      return '';
    });
    const all = digestCode(this.#parcel(code), this.#catalog, imported, true);
    const digest = { code: digestOf(...all.code), values: digestOf(...all.values), imports: digestOf(...all.imports) };
    return { digest, doubt };
  }

  #parcel(id: string): Parcel {
    const parcel = this.#catalog.parcel(id);
    if (!parcel) throw internalError('the driver no longer has a function that a fingerprint needs');
    return parcel;
  }

  #fromParents(node: PlanNode, parents: Fingerprint[][], imports: ImportDigests): Fingerprint[] {
    const { operator, partitions, layout } = node;
    const { dependsOn, inputs: inputsOf } = descriptorOf(operator);
    const counts = { partitions, inputEnds: endsOf(parents.map(({ length }) => length)) };
    if (dependsOn === 'nothing') {
      const passedOn = indices(partitions).flatMap((partition) => inputsOf(partition, counts));
      return numberBranches(passedOn.map(([parent, from]) => parents[parent][from]));
    }
    const own = this.#digestOperator(operator, imports);
    const wholes = parents.map((each, index) =>
      layout.wide[index] || dependsOn === 'allPartitions' ? mergeFingerprints(each) : undefined,
    );
    const shuffles = indices(parents.length).flatMap((index) => (layout.wide[index] ? shuffleDigest(node, index) : []));
    const isPositional = own.positional || dependsOn !== 'input' || shuffles.length > 0;

    return indices(partitions).map((partition) => {
      const inputs = inputsOf(partition, counts).map(([parent, from]) => wholes[parent] ?? parents[parent][from]);
      const base = isSource(operator)
        ? this.#ofSource(identify(operator, partition, partitions), imports)
        : mergeFingerprints(inputs);
      return {
        code: digestOf(base.code, own.code),
        values: combineParts([base.values, ...own.values]),
        imports: combineParts([base.imports, ...own.imports]),
        input: isPositional ? digestOf(base.input, partition, shuffles.length > 0 ? partitions : 0) : base.input,
        // The bytes of the nearest shuffle vouch for all that was before it.
        shuffles: combineParts([
          ...inputs.filter((each) => !wholes.includes(each) || shuffles.length === 0).map((each) => each.shuffles),
          ...shuffles,
        ]),
      };
    });
  }

  /** Only the fields that its descriptor names count, each in the way that it says. */
  #digestOperator(operator: Operator, imports: ImportDigests): OperatorDigest {
    const functions = fieldsOf(operator, 'function').map(([, id]) =>
      digestCode(this.#parcel(String(id)), this.#catalog, imports),
    );
    const variant = fieldsOf(operator, 'variant').map(([, value]) => value);
    const settings = fieldsOf(operator, 'setting');
    const values = functions.flatMap((each) => each.values);
    if (settings.length > 0) values.push(JSON.stringify(Object.fromEntries(settings)));
    return {
      code: digestOf(operator.kind, variant.join(), ...functions.flatMap((each) => each.code)),
      values: values.length > 0 ? [digestOf(...values)] : [],
      imports: functions.flatMap((each) => each.imports),
      positional: functions.some((each) => each.positional),
    };
  }

  #ofSource(identity: PartitionIdentity, imports: ImportDigests): Fingerprint {
    const imported = identity.imports?.map(({ specifier, from }) => imports.of(specifier, from, false).digest);
    return {
      code: NONE,
      values: digestOf(SCHEME, this.#serializerName),
      imports: imported ? combineParts(imported) : digestOf(randomUUID()),
      input: identity.digest ?? digestOf(randomUUID()),
      shuffles: NONE,
    };
  }
}

/** Partitions with equal input each keep their own result, as when a model is asked the same thing several times. */
function numberDuplicates(fingerprints: Fingerprint[]): Fingerprint[] {
  const seen = new Map<string, number>();
  return fingerprints.map((each) => {
    const earlier = seen.get(fingerprintText(each)) ?? 0;
    seen.set(fingerprintText(each), earlier + 1);
    return earlier === 0 ? each : { ...each, input: digestOf(each.input, earlier) };
  });
}

/** A name and its version stand for all the code. They count as values too, so that a later version keeps them. */
function withVersion(fingerprints: Fingerprint[], { name, version }: StoredName): Fingerprint[] {
  if (version === undefined) return fingerprints;
  return fingerprints.map((each) => ({
    ...each,
    code: digestOf(name, version),
    imports: NONE,
    values: digestOf(each.values, name, version),
  }));
}

/** Partitions of a union that were made by different code must still differ once a version stands for that code. */
function numberBranches(fingerprints: Fingerprint[]): Fingerprint[] {
  const branches = new Map<string, number>();
  return fingerprints.map((each) => {
    const branch = remember(branches, each.code, () => branches.size);
    return branch === 0 ? each : { ...each, values: digestOf(each.values, branch) };
  });
}

function shuffleDigest({ shuffles, parents }: PlanNode, index: number): string {
  const { digests = [], bounds = '' } = shuffles[index] ?? {};
  const known = digests.filter((digest) => digest !== undefined);
  return known.length === parents[index].partitions ? digestOf(bounds, known.join()) : UNKNOWN;
}
