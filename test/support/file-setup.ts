import { afterAll } from 'vitest';
import { killChildren } from './process.ts';

// Vitest ends its workers with a signal, so their exit handlers never run.
afterAll(killChildren);
