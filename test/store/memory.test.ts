import { MemoryStore } from '../../src/store/memory.ts';
import { storeContract } from './contract.ts';

storeContract('memory', {
  prepare: async () => ({ namespace: 'default', open: () => new MemoryStore() }),
  durable: false,
});
