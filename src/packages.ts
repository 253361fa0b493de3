import { createRequire } from 'node:module';

/** Loads a package at the moment that it is needed, even from synchronous code, so that others do not pay for it. */
export function loadPackage<T>(name: string): T {
  return createRequire(import.meta.filename)(name) as T;
}

export function resolveInPackage(name: string): string {
  return createRequire(import.meta.filename).resolve(name);
}
