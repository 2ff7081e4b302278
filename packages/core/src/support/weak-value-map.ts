/** A map that does not keep its values alive, and can tell when one has been collected. */
export class WeakValueMap<K, V extends object> {
  readonly #refs = new Map<K, WeakRef<V>>();
  readonly #registry: FinalizationRegistry<K>;

  constructor(onCollected?: (key: K) => void) {
    this.#registry = new FinalizationRegistry((key) => {
      // The key may have been deleted, or given a new value, in the meantime.
      if (this.get(key) === undefined && this.#refs.delete(key)) onCollected?.(key);
    });
  }

  get(key: K): V | undefined {
    return this.#refs.get(key)?.deref();
  }

  set(key: K, value: V): void {
    this.#refs.set(key, new WeakRef(value));
    this.#registry.register(value, key);
  }

  delete(key: K): void {
    this.#refs.delete(key);
  }

  values(): V[] {
    return [...this.#refs.values()].flatMap((ref) => ref.deref() ?? []);
  }
}
