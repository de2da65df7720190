export const flavors = ['exact', 'glob', 'regex', 'path'] as const;
export type Flavor = (typeof flavors)[number];

export const patternFields = ['subjects', 'resources', 'actions'] as const;
export type PatternField = (typeof patternFields)[number];
