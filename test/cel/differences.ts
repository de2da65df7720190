/** Protobuf messages, extensions that a `when` does not have, and cases that only ask for a type. */
export const unsupportedSuites = [
  ...['dynamic', 'enums', 'proto2', 'proto2_ext', 'proto3', 'wrappers'],
  ...['bindings_ext', 'block_ext', 'encoders_ext', 'macros2', 'math_ext'],
  'type_deductions',
];

const within = (section: string, names: string) => names.split(' ').map((name) => `${section}/${name}`);
const quotes = ['single', 'double', 'triple_single', 'triple_double'];

/** Valid CEL that does not compile here, by the reason. No case compiles and then gives another answer. */
export const refusedCases = {
  'names and types are always checked, and these cases turn that off': [
    'basic/variables/unbound_is_runtime_error',
    'basic/functions/unbound_is_runtime_error',
    ...within('comparisons/eq_literal', 'not_eq_list_length eq_mixed_types eq_list_elem_mixed_types'),
    'comparisons/ne_literal/ne_mixed_types',
    'logic/conditional/mixed_type',
    ...within('logic/AND', 'short_circuit_type_left short_circuit_type_right'),
    ...within('logic/OR', 'short_circuit_type_left short_circuit_type_right'),
    ...within('parse/receiver_function_names', 'as break const continue else for function if import let loop'),
    ...within('parse/receiver_function_names', 'package namespace return var void while'),
  ],
  'a bytes literal is ASCII, and is not raw': [
    'basic/self_eval_nonzeroish/self_eval_bytes_escape',
    'comparisons/eq_literal/eq_bytes',
    ...within('comparisons/ne_literal', 'ne_bytes not_ne_bytes'),
    'comparisons/lt_literal/not_lt_bytes_width',
    ...quotes.flatMap((kind) =>
      within('parse/bytes_literals', `raw_${kind}_quoted_escapes upper_raw_${kind}_quoted_escapes`),
    ),
  ],
  'a number starts with a digit': ['comparisons/gt_literal/not_gt_double'],
  'a field is not written in backticks': [
    ...within('fields/quoted_map_fields', 'field_access_slash field_access_dash field_access_dot'),
    ...within('fields/quoted_map_fields', 'has_field_slash has_field_dash has_field_dot'),
  ],
  'the items of [] and {} have no type': [
    'macros/all/list_empty',
    ...within('optionals/optionals', 'empty_map_optFlatMap_hasValue has_map_optindex map_undefined_entry_hasValue'),
  ],
  'the timestamp comes first in a sum': ['timestamps/timestamp_arithmetic/add_time_to_duration'],
};
