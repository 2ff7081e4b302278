// Reads what the language hides about a function, through an in-process session that opens no port.

import { type Debugger, type Runtime, Session } from 'node:inspector';
import type { AnyFunction } from '../codec/objects.js';
import type { ProxyParts } from '../codec/value-format.js';
import { isSandboxed, nodeGlobals } from '../support/realm.js';

export interface Scope {
  /** `Global`, `Script`, `Module`, `Block`, `Closure (name)` and so on. */
  description: string;
  object: Record<string, unknown>;
}

export interface Internals {
  /** Innermost first. Empty for a native function. */
  scopes: Scope[];
  location?: { scriptId: string; lineNumber: number; columnNumber: number };
  bound?: { target: AnyFunction; values: unknown[] };
}

const GROUP = 'afterglow';

/** Values pass between us and the inspector through this object. */
const mailbox: { value?: unknown } = {};

interface Connection {
  session: Session;
  mailboxId: string | undefined;
}

let current: Connection | undefined;

function connection(): Connection {
  if (current) return current;
  const made = connect();
  current = made;
  // An open session would keep the sandbox of every finished test file in memory.
  if (isSandboxed) {
    nodeGlobals.queueMicrotask(() => {
      current = undefined;
      made.session.disconnect();
    });
  }
  return made;
}

function connect(): Connection {
  const session = new Session();
  session.connect();
  const name = `afterglow${Math.random().toString(36).slice(2)}`;
  // The inspector evaluates among Node's globals, also for a caller in a sandbox.
  Reflect.set(nodeGlobals, name, mailbox);
  let mailboxId: string | undefined;
  session.post('Runtime.evaluate', { expression: name }, (_, reply) => {
    mailboxId = reply.result.objectId;
  });
  Reflect.deleteProperty(nodeGlobals, name);
  return { session, mailboxId };
}

export function inspectorSession(): Session {
  return connection().session;
}

/** A session on its own thread answers before `post` returns. */
export function post<Reply>(method: string, parameters?: object): Reply {
  let outcome: { error: Error | null; reply?: object } | undefined;
  inspectorSession().post(method, parameters, (error, reply) => {
    outcome = { error, reply };
  });
  if (!outcome || outcome.error) throw outcome?.error ?? new Error(`The inspector did not answer ${method}.`);
  return outcome.reply as Reply;
}

function callOnMailbox(functionDeclaration: string, ...values: Runtime.CallArgument[]): Runtime.RemoteObject {
  const parameters = { objectId: connection().mailboxId, functionDeclaration, arguments: values, objectGroup: GROUP };
  return post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', parameters).result;
}

function localValue({ objectId, value, unserializableValue }: Runtime.RemoteObject): unknown {
  callOnMailbox('function (value) { this.value = value; }', { objectId, value, unserializableValue });
  return mailbox.value;
}

/** V8's internal properties: those that a function may have, then those of every proxy and promise. */
interface InternalProperties {
  '[[Scopes]]': ArrayLike<Scope> | undefined;
  '[[TargetFunction]]': AnyFunction | undefined;
  '[[BoundThis]]': unknown;
  '[[BoundArgs]]': ArrayLike<unknown> | undefined;
  '[[Target]]': object;
  '[[Handler]]': object;
  '[[PromiseState]]': string;
  '[[PromiseResult]]': unknown;
}

type Properties = Runtime.GetPropertiesReturnType;

function remoteInternal({ internalProperties }: Properties, name: string): Runtime.RemoteObject | undefined {
  return internalProperties?.find((property) => property.name === name)?.value;
}

function internal<Name extends keyof InternalProperties>(properties: Properties, name: Name): InternalProperties[Name] {
  const remote = remoteInternal(properties, name);
  return (remote && localValue(remote)) as InternalProperties[Name];
}

/** The inspector's references in `properties` are valid only until `read` returns. */
function inspect<T>(value: object, read: (properties: Properties) => T): T {
  try {
    mailbox.value = value;
    const { objectId } = callOnMailbox('function () { return this.value; }');
    const parameters = { objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
    return read(post<Properties>('Runtime.getProperties', parameters));
  } finally {
    releaseReferences();
  }
}

function releaseReferences(): void {
  mailbox.value = undefined;
  post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
}

export function internalsOf(fn: object): Internals {
  return inspect(fn, (properties) => {
    const target = internal(properties, '[[TargetFunction]]');
    if (target) {
      const args = Array.from(internal(properties, '[[BoundArgs]]') ?? []);
      return { scopes: [], bound: { target, values: [internal(properties, '[[BoundThis]]'), ...args] } };
    }
    const scopes = Array.from(internal(properties, '[[Scopes]]') ?? []);
    return { scopes, location: remoteInternal(properties, '[[FunctionLocation]]')?.value };
  });
}

export function namesBesideIndices(list: object): string[] {
  return inspect(list, ({ result }) => result.flatMap(({ name, symbol }) => (symbol ? [] : name)));
}

export function internalsOfProxy(proxy: object): ProxyParts {
  return inspect(proxy, (properties) => ({
    target: internal(properties, '[[Target]]'),
    handler: internal(properties, '[[Handler]]'),
  }));
}

/** The names and values of an object's or a class's `#private` fields. */
export function privateFieldsOf(holder: object): unknown[] {
  return inspect(holder, (properties) => {
    const { privateProperties = [] } = properties as { privateProperties?: Runtime.InternalPropertyDescriptor[] };
    return privateProperties.flatMap(({ name, value }) => (value ? [name, localValue(value)] : []));
  });
}

export function internalsOfPromise(promise: object): { state: string; result: unknown } {
  return inspect(promise, (properties) => ({
    state: internal(properties, '[[PromiseState]]'),
    result: internal(properties, '[[PromiseResult]]'),
  }));
}

export interface RunningCall {
  position: { lineNumber: number; columnNumber: number };
  /** In the order of the names. `undefined` for one that is not the call's own, or that V8 has optimised away. */
  values: unknown[];
}

/** Reads variables of a script's calls that are under way, which takes a pause of the debugger. */
export function runningCalls(scriptId: string, names: string[]): RunningCall[] {
  const read = ({ location: { lineNumber, columnNumber = 0 }, scopeChain }: Debugger.CallFrame): RunningCall => {
    const variables = scopeChain
      .filter(({ type }) => type !== 'global')
      .flatMap(({ object: { objectId } }) => post<Properties>('Runtime.getProperties', { objectId }).result);
    const remote = names.map((name) => variables.find((each) => each.name === name)?.value);
    return { position: { lineNumber, columnNumber }, values: remote.map((each) => each && localValue(each)) };
  };
  const calls: RunningCall[] = [];
  const onPause = ({ params }: { params: Debugger.PausedEventDataType }): void => {
    try {
      calls.push(...params.callFrames.filter(({ location }) => location.scriptId === scriptId).map(read));
    } finally {
      post('Debugger.resume');
    }
  };
  const session = inspectorSession().once('Debugger.paused', onPause);
  try {
    post('Debugger.enable');
    post('Debugger.pause');
  } finally {
    post('Debugger.disable');
    session.off('Debugger.paused', onPause);
    releaseReferences();
  }
  return calls;
}
