import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { configSchema } from '../../src/config/schema.ts';
import { createKubernetesStore } from '../../src/kubernetes/store.ts';
import type { Check } from '../../src/policy/check.ts';
import { attach } from '../store/contract.ts';
import { check } from '../support/objects.ts';
import { eventually } from '../support/wait.ts';

export interface Settings {
  namespace?: string;
  rootNamespace?: string;
  namespaces?: string[];
  labelSelector?: string;
  writeStatus?: boolean;
  maxStaleness?: string;
}

export function openStore(kubeconfig: string, settings: Settings = {}) {
  const { namespace = 'default', rootNamespace = namespace, ...written } = settings;
  const { kubernetes, mapping } = configSchema.parse({ kubernetes: written });
  const logs: any[] = [];
  const log = pino({ level: 'debug' }, { write: (line) => void logs.push(JSON.parse(line)) });
  const store = createKubernetesStore({ namespace, rootNamespace, kubernetes, mapping }, log, {
    KUBECONFIG: kubeconfig,
  });
  return { store, logs, namespace, rootNamespace };
}

/** A store that feeds an engine until the test ends. It may not be ready yet. */
export async function startStore(kubeconfig: string, settings?: Settings, whenDone = onTestFinished) {
  const { store, logs, namespace, rootNamespace } = openStore(kubeconfig, settings);
  whenDone(() => store.stop());
  const { engine, changes } = await attach(store, rootNamespace);
  return {
    store,
    engine,
    changes,
    logs,
    ready: () => eventually(() => expect(store.unready()).toBeUndefined()),
    reason: (asked: Partial<Omit<Check, 'context'>> = {}) => engine.decide(check({ namespace, ...asked })).reason,
    ids: (where = namespace) => [...engine.policiesIn(where)].map(({ object }) => object.spec.id).sort(),
    /** Waits for a log line that holds the text, and gives its message. */
    logged: (text: string): Promise<string> =>
      eventually(() => {
        expect(logs.map(({ msg }) => msg).join('\n')).toContain(text);
        return logs.find(({ msg }) => msg.includes(text)).msg;
      }),
  };
}

export async function readyStore(kubeconfig: string, settings?: Settings, whenDone = onTestFinished) {
  const started = await startStore(kubeconfig, settings, whenDone);
  await started.ready();
  return started;
}
