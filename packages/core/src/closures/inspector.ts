// Reads what the language hides about a function, through an in-process session that opens no port.
import { type Runtime, Session } from 'node:inspector';
import { lazy } from '../support/memo.js';

export interface Scope {
  /** `Global`, `Script`, `Module`, `Block`, `Closure (name)` and so on. */
  description: string;
  object: Record<string, unknown>;
}

export interface Internals {
  /** Innermost first. Empty for a native function. */
  scopes: Scope[];
  location?: { scriptId: string; lineNumber: number; columnNumber: number };
  bound?: { target: unknown; values: unknown[] };
}

const GROUP = 'afterglow';

/** Values pass between us and the inspector through this object. */
const mailbox: { value?: unknown } = {};

const connection = lazy(() => {
  const session = new Session();
  session.connect();
  const name = `afterglow${Math.random().toString(36).slice(2)}`;
  Reflect.set(globalThis, name, mailbox);
  let mailboxId: string | undefined;
  session.post('Runtime.evaluate', { expression: name }, (_, reply) => {
    mailboxId = reply.result.objectId;
  });
  Reflect.deleteProperty(globalThis, name);
  return { session, mailboxId };
});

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

type FindInternal = (name: string) => Runtime.RemoteObject | undefined;

function inspect<T>(value: object, read: (find: FindInternal, fields: Runtime.PropertyDescriptor[]) => T): T {
  try {
    mailbox.value = value;
    const { objectId } = callOnMailbox('function () { return this.value; }');
    const parameters = { objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
    const reply = post<Runtime.GetPropertiesReturnType>('Runtime.getProperties', parameters);
    return read((name) => reply.internalProperties?.find((property) => property.name === name)?.value, reply.result);
  } finally {
    mailbox.value = undefined;
    post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }
}

export function internalsOf(fn: object): Internals {
  return inspect(fn, (find) => {
    const list = <T>(name: string): T[] => {
      const remote = find(name);
      return remote ? Array.from(localValue(remote) as ArrayLike<T>) : [];
    };
    const target = find('[[TargetFunction]]');
    const boundThis = find('[[BoundThis]]');
    if (target && boundThis) {
      return {
        scopes: [],
        bound: { target: localValue(target), values: [localValue(boundThis), ...list('[[BoundArgs]]')] },
      };
    }
    return { scopes: list<Scope>('[[Scopes]]'), location: find('[[FunctionLocation]]')?.value };
  });
}

export function namesBesideIndices(list: object): string[] {
  return inspect(list, (_, fields) => fields.flatMap(({ name, symbol }) => (symbol ? [] : name)));
}

export function internalsOfProxy(proxy: object): { target: object; handler: object } {
  return inspect(proxy, (find) => {
    const part = (name: string): object => localValue(find(name) as Runtime.RemoteObject) as object;
    return { target: part('[[Target]]'), handler: part('[[Handler]]') };
  });
}
