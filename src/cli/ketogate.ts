#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError } from '../input/problem.ts';
import { createProgram } from './program.ts';

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode;
  else {
    console.error(error instanceof InputError ? error.message : error);
    process.exitCode = 1;
  }
}
