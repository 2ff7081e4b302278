// Works out fingerprints from a lineage. A wrong match is the worst fault there is, so whatever cannot be vouched for
// gets a random part.
import { randomUUID } from 'node:crypto';
import { descriptorOf, fieldsOf, isSource } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/remember.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';
import { Evidence } from './evidence.js';
import { combineParts, type Fingerprint, fingerprintText, mergeFingerprints, NONE, UNKNOWN } from './fingerprint.js';
import type { CodeDigest, Scheme } from './scheme.js';

export interface VersionedName {
  name: string;
  version: string | undefined;
}

/** The fingerprints of an RDD's partitions, with what went into them. */
export interface Fingerprints {
  partitions: Fingerprint[];
  evidence: Evidence;
}

/** The names under which RDDs are stored. */
export interface Names {
  namesOf(node: PlanNode): VersionedName[];
  /** If they have been looked up, or it has been committed. They then stand for its lineage. */
  settledFingerprintsOf(node: PlanNode): Fingerprints | undefined;
}

/** What one operator adds to the fingerprint of each of its partitions. */
interface OperatorDigest {
  code: string;
  values: string[];
  imports: string[];
  /** Whether its function may ask which partition it is in. */
  positional: boolean;
}

/** The fingerprints of all the RDDs in one lineage. */
export class Fingerprinter {
  readonly #scheme: Scheme;
  readonly #serializerName: string;
  readonly #setup: CodeDigest | undefined;
  readonly #known = new Map<PlanNode, Fingerprint[]>();
  readonly #evidence = new Evidence();
  /** The RDDs whose code no version stands for. */
  readonly #unversioned: Set<PlanNode>;
  readonly #root: PlanNode;

  constructor(root: PlanNode, names: Names, scheme: Scheme, serializerName: string, setup: CodeDigest | undefined) {
    const settled = (node: PlanNode): Fingerprints | undefined => names.settledFingerprintsOf(node);
    const hasVersion = (node: PlanNode): boolean => names.namesOf(node).some(({ version }) => version !== undefined);
    this.#root = root;
    this.#scheme = scheme;
    this.#setup = setup;
    this.#serializerName = serializerName;
    this.#unversioned = new Set(
      lineageOf([root], (node) => (hasVersion(node) ? [] : node.parents)).filter((node) => !hasVersion(node)),
    );
    for (const node of lineageOf([root], (each) => (settled(each) ? [] : each.parents))) {
      const [earlier, ownNames] = [settled(node), names.namesOf(node)];
      if (earlier) this.#evidence.addAll(earlier.evidence, this.#unversioned.has(node));
      const own = earlier?.partitions ?? ownNames.reduce(withVersion, this.#withRound(node, this.#fromParents(node)));
      this.#known.set(node, ownNames.length > 0 ? numberDuplicates(own) : own);
    }
  }

  get result(): Fingerprints {
    return { partitions: this.#known.get(this.#root) ?? [], evidence: this.#evidence };
  }

  /**
   * For what each partition of a parent gives to the shuffle by which `node` reads it, or none if that lies behind
   * settled fingerprints. `place` tells this shuffle from the others once `name`'s version stands for their code.
   */
  ofMapOutputs(
    node: PlanNode,
    parent: number,
    name: VersionedName,
    place: number,
  ): { outputs: Fingerprint[]; positional: boolean } {
    if (!this.#known.has(node.parents[parent])) return { outputs: [], positional: false };
    const own = this.#digestOperator(node);
    const outputs = (this.#known.get(node.parents[parent]) ?? []).map((base, partition) => ({
      ...combined(base, own),
      input: own.positional ? digestOf(base.input, partition) : base.input,
      shuffles: base.shuffles,
    }));
    const version = name.version === undefined ? undefined : digestOf(name.version, node.operator.kind, place);
    return {
      outputs: numberDuplicates(withVersion(outputs, { name: name.name, version })),
      positional: own.positional,
    };
  }

  /** More rounds are more code, but the data decides how many there are, so no version stands for that. */
  #withRound({ round }: PlanNode, fingerprints: Fingerprint[]): Fingerprint[] {
    if (round === undefined) return fingerprints;
    this.#evidence.add({ part: 'values', name: 'the number of rounds', digest: digestOf(round) });
    return fingerprints.map((each) => ({ ...each, values: digestOf(each.values, round) }));
  }

  #fromParents(node: PlanNode): Fingerprint[] {
    const { operator, partitions, layout } = node;
    const parents = node.parents.map((parent) => this.#known.get(parent) ?? []);
    const { dependsOn, inputs: inputsOf } = descriptorOf(operator);
    const counts = { partitions, inputEnds: endsOf(parents.map(({ length }) => length)) };
    if (dependsOn === 'nothing') {
      const passedOn = indices(partitions).flatMap((partition) => inputsOf(partition, counts));
      return numberBranches(passedOn.map(([parent, from]) => parents[parent][from]));
    }
    if (isSource(operator)) this.#evidence.addSource(node);
    const own = this.#digestOperator(node);
    const wholes = parents.map((each, index) =>
      layout.wide[index] || dependsOn === 'allPartitions' ? mergeFingerprints(each) : undefined,
    );
    const shuffles = indices(parents.length).flatMap((index) => (layout.wide[index] ? shuffleDigest(node, index) : []));
    const isPositional = own.positional || dependsOn !== 'input' || shuffles.length > 0;

    return indices(partitions).map((partition) => {
      const inputs = inputsOf(partition, counts).map(([parent, from]) => wholes[parent] ?? parents[parent][from]);
      const base = this.#ofSource(node, partition) ?? mergeFingerprints(inputs);
      return {
        ...combined(base, own),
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
  #digestOperator(node: PlanNode): OperatorDigest {
    const { operator, title } = node;
    const functions = fieldsOf(operator, 'function').map(([, id]) => this.#scheme.ofFunction(String(id), title));
    // A version further up stands for its code only as far as there. Its values count once, so that steps may come and go.
    if (this.#setup) functions.push(isSource(operator) ? this.#setup : { ...this.#setup, values: [] });
    const variant = fieldsOf(operator, 'variant').map(([, value]) => value);
    const settings = fieldsOf(operator, 'setting');
    const values = functions.flatMap((each) => each.values);
    if (settings.length > 0) {
      values.push(JSON.stringify(Object.fromEntries(settings)));
      this.#evidence.add({ part: 'values', name: `an option of ${title}`, digest: digestOf(values.at(-1) ?? '') });
    }
    return {
      code: digestOf(operator.kind, variant.join(), ...functions.flatMap((each) => each.code)),
      values: values.length > 0 ? [digestOf(...values)] : [],
      imports: functions.flatMap((each) => this.#importsOf(each, node)),
      positional: functions.some((each) => each.positional),
    };
  }

  #ofSource(node: PlanNode, partition: number): Fingerprint | undefined {
    if (!isSource(node.operator)) return undefined;
    const { input, doubt, classes } = this.#scheme.ofPartition(node.operator, partition, node.partitions);
    if (doubt) this.#evidence.inputDoubts.add(doubt);
    return {
      code: NONE,
      values: digestOf(this.#scheme.name, this.#serializerName),
      imports: combineParts(classes.flatMap((each) => this.#importsOf(each, node))),
      input: doubt ? digestOf(randomUUID()) : input,
      shuffles: NONE,
    };
  }

  #importsOf(digest: Pick<CodeDigest, 'imports' | 'ingredients' | 'doubts'>, node: PlanNode): string[] {
    this.#evidence.addCode(digest, this.#unversioned.has(node));
    return digest.doubts.length > 0 ? [digestOf(randomUUID())] : digest.imports;
  }
}

function combined(base: Fingerprint, own: OperatorDigest): Pick<Fingerprint, 'code' | 'values' | 'imports'> {
  return {
    code: digestOf(base.code, own.code),
    values: combineParts([base.values, ...own.values]),
    imports: combineParts([base.imports, ...own.imports]),
  };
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
export function withVersion(fingerprints: Fingerprint[], { name, version }: VersionedName): Fingerprint[] {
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
