import type { PlanNode } from '../plan/node.js';
import type { Shuffle } from '../plan/shuffle.js';
import { type PackedSegments, packSegments, type Segment } from '../protocol/segments.js';
import type { MapOutput } from '../protocol/sinks.js';
import type { DriverStores, SharedKey } from '../storage/driver-stores.js';
import { firstIndexWhere } from '../support/search.js';
import { indices } from '../support/shares.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import type { Executors } from './executors.js';

/** Where each shuffle's output is. The driver holds only indexes, never the data. */
export class Shuffles {
  readonly #executors: Executors;
  readonly #stores: DriverStores;
  readonly #shuffles = new Map<number, Shuffle>();
  readonly #owners = new WeakValueMap<number, PlanNode>((id) => this.#free(this.#shuffles.get(id)));
  #created = 0;

  constructor(executors: Executors, stores: DriverStores) {
    this.#executors = executors;
    this.#stores = stores;
  }

  /** The shuffle by which `node` reads one of its parents. It is made on first use. */
  of(node: PlanNode, parent: number): Shuffle {
    node.shuffles[parent] ??= this.#create(node, node.parents[parent].partitions);
    return node.shuffles[parent];
  }

  freeAll(node: PlanNode): void {
    for (const shuffle of node.shuffles.splice(0)) this.#free(shuffle);
  }

  #create(node: PlanNode, mapPartitions: number): Shuffle {
    const outputs = new Array(mapPartitions).fill(undefined);
    const shuffle: Shuffle = {
      id: this.#created++,
      reducers: node.partitions,
      outputs,
      digests: [],
      costs: [],
      counted: new Set(),
      freed: false,
    };
    this.#shuffles.set(shuffle.id, shuffle);
    this.#owners.set(shuffle.id, node);
    return shuffle;
  }

  #free(shuffle: Shuffle | undefined): void {
    if (!shuffle) return;
    shuffle.freed = true;
    this.#shuffles.delete(shuffle.id);
    this.#owners.delete(shuffle.id);
    void this.#executors.free({ shuffles: [shuffle.id] });
    void this.#stores.delete(shuffle.outputs.flatMap(sharedPages));
  }

  /** Returns false if this output differs from an earlier one of the same partition. */
  add(shuffle: Shuffle, partition: number, output: MapOutput): boolean {
    const earlier = shuffle.digests[partition];
    const agrees = earlier === undefined || earlier === output.digest;
    // Whatever was made from the other lost outputs is about to be dropped as well.
    if (!agrees) shuffle.digests = shuffle.outputs.map((each) => each?.digest);
    shuffle.digests[partition] = output.digest;
    if (output.holder === undefined || this.#executors.get(output.holder)) shuffle.outputs[partition] = output;
    if (shuffle.freed) this.#free(shuffle);
    return agrees;
  }

  locate(shuffleId: number, reducer: number): PackedSegments | undefined {
    const outputs = this.#shuffles.get(shuffleId)?.outputs;
    if (!outputs?.every((output) => output !== undefined)) return undefined;
    const segments: Segment[] = [];
    for (const [mapPartition, { holder, prefix, index }] of outputs.entries()) {
      const first = firstIndexWhere(index.length / 4, (entry) => index[4 * entry] >= reducer);
      for (let at = 4 * first; at < index.length && index[at] === reducer; at += 4) {
        segments.push({
          mapPartition,
          holder,
          key: prefix + index[at + 1],
          offset: index[at + 2],
          length: index[at + 3],
        });
      }
    }
    return packSegments(segments);
  }

  forget(shuffleId: number, segments: Segment[]): void {
    const outputs = this.#shuffles.get(shuffleId)?.outputs ?? [];
    for (const { mapPartition, key } of segments) {
      const output = outputs[mapPartition];
      // The report may be about an output that has been replaced since.
      if (!output || !key.startsWith(output.prefix)) continue;
      outputs[mapPartition] = undefined;
      void this.#stores.delete(sharedPages(output));
    }
  }

  executorLost(executorId: string): void {
    for (const shuffle of this.#shuffles.values()) {
      shuffle.outputs = shuffle.outputs.map((output) => (output?.holder === executorId ? undefined : output));
    }
  }

  sharedKeys(): SharedKey[] {
    return [...this.#shuffles.values()].flatMap(({ outputs }) => outputs.flatMap(sharedPages));
  }
}

function sharedPages(output: MapOutput | undefined): SharedKey[] {
  if (!output || output.holder !== undefined) return [];
  return indices(output.pages).map((page) => ({ slot: 'exchange', key: output.prefix + page }));
}
