// The `step` and `until` of a named loop. A later run skips their earlier rounds, so all that they use has to be known.
import type { AnyFunction } from '../codec/objects.js';
import type { Nodes } from '../driver/nodes.js';
import { isSource } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { digestOf } from '../support/digest.js';
import type { FunctionDigest } from './code/function-digests.js';
import { Evidence } from './evidence.js';
import { type Fingerprint, mergeFingerprints, NONE } from './fingerprint.js';
import { type Fingerprints, type VersionedName, withVersion } from './fingerprinter.js';
import type { Reuse } from './reuse.js';
import { withSetup } from './setup.js';

export interface LoopRequest extends VersionedName {
  initial: PlanNode;
  functions: Record<'step' | 'until', AnyFunction | undefined>;
  /** The file that runs the loop. */
  script: string | undefined;
  /** The node of a value that is an RDD. */
  nodeOf(value: object): PlanNode | undefined;
}

export class LoopFunctions {
  /** The initial RDD, and then those that the functions use. */
  readonly rdds: PlanNode[];
  readonly #request: LoopRequest;
  readonly #reuse: Reuse;
  readonly #digest: FunctionDigest;
  /** The RDDs that the fingerprint covers. */
  readonly #covered: WeakSet<PlanNode>;
  readonly #nodes: Pick<Nodes, 'nextId' | 'inputsSince'>;
  /** The RDDs from this one on were made while the loop ran. */
  readonly #firstOwnId: number;
  /** What `changedValue` compares with. */
  #expected: FunctionDigest;

  constructor(request: LoopRequest, reuse: Reuse, nodes: Pick<Nodes, 'nextId' | 'inputsSince'>) {
    this.#nodes = nodes;
    this.#firstOwnId = nodes.nextId;
    this.#request = request;
    this.#reuse = reuse;
    this.rdds = [request.initial];
    this.#digest = this.#digestNow();
    this.#expected = this.#digest;
    this.#covered = new WeakSet(lineageOf(this.rdds));
  }

  /** `ofRdds` has the fingerprints of each of `rdds`. Their shuffles may have yet to run, and do not count. */
  fingerprint(ofRdds: Fingerprints[]): { loop: Fingerprint; evidence: Evidence } {
    const countsCode = this.#request.version === undefined;
    const evidence = new Evidence();
    const digest = withSetup(this.#digest, this.#reuse.setupIn(this.#reuse.newScheme()));
    evidence.addCode(digest, countsCode);
    for (const each of ofRdds) evidence.addAll(each.evidence, countsCode);
    const merged = ofRdds.map(({ partitions }) => mergeFingerprints(partitions));
    const part = (name: 'code' | 'values' | 'imports'): string =>
      digestOf(digest[name].join(), ...merged.map((each) => each[name]));
    const input = digestOf(...merged.map((each) => each.input));
    const whole = { code: part('code'), values: part('values'), imports: part('imports'), input, shuffles: NONE };
    return { loop: withVersion([whole], this.#request)[0], evidence };
  }

  /** For a round that an earlier run saved. */
  cover(round: PlanNode): void {
    this.#covered.add(round);
  }

  /** The outer variables that they write to, and so would have written to in the rounds that are skipped. */
  get written(): string[] {
    return this.#digest.written;
  }

  /** Call for each round, before its lineage is cut. Says what it has read that the fingerprint does not cover, if anything. */
  unseenInputOf(round: PlanNode): string | undefined {
    const isCovered = (node: PlanNode): boolean => this.#covered.has(node);
    const added = lineageOf([round], (node) => (isCovered(node) ? [] : node.parents)).filter(
      (node) => !isCovered(node),
    );
    for (const node of added) this.#covered.add(node);
    const older = added.find(({ operator, id }) => isSource(operator) && id < this.#firstOwnId);
    // The rest of the program may open inputs meanwhile, so only a method that the functions name is held against them.
    const [, opened] =
      this.#nodes.inputsSince(this.#firstOwnId).find(([operation]) => this.#digest.mentions(operation)) ?? [];
    const title = older?.title ?? opened;
    return (
      title && `it reads ${title}, which a later run could not check. Keep that RDD in a variable outside the loop`
    );
  }

  /** Takes the values as they are now for unchanged. */
  acceptValues(): void {
    this.#expected = this.#digestNow();
  }

  /** Says which of the values that the functions read has changed since the start, if any has. */
  changedValue(): string | undefined {
    const { version } = this.#request;
    const counted = ({ ingredients }: FunctionDigest): FunctionDigest['ingredients'] =>
      ingredients.filter(({ part }) => version === undefined || part === 'values');
    const [before, now] = [counted(this.#expected), counted(this.#digestNow())];
    const changed = now.find(({ digest }, index) => digest !== before[index]?.digest) ?? before[now.length];
    return (
      changed &&
      `${changed.name} changes from round to round, and a later run that skips rounds would miss those changes. Keep such state in the RDD`
    );
  }

  #digestNow(): FunctionDigest {
    const { functions, script, nodeOf } = this.#request;
    const named = { 'the function step': functions.step, 'the function until': functions.until };
    const standIn = (value: object): unknown[] | undefined => {
      const node = nodeOf(value);
      if (node && !this.rdds.includes(node)) this.rdds.push(node);
      return node && ['RDD', this.rdds.indexOf(node)];
    };
    return this.#reuse.newScheme().functions.ofDriverFunctions(named, { standIn, script });
  }
}
