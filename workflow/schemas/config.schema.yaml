# docs/reference/config.md explains each key.
# The keys of a cell are declared on its parts, in src/spikeslab/experiments/problems/, and
# `full_schema` adds them. The names and options of methods are checked apart.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [name, seed, replicates, draws, burn_in, batch_seconds, reference, skip, limits, run,
           experiments, marginals, regions, designs, traces, proof]
$defs:
  draws: &draws {type: integer, minimum: 10, maximum: 1000000000}
  when: &when {type: object, additionalProperties: false}
  class:  # a name, or a mapping that gives the name and the options of its class
    type: [string, object]
    minLength: 1
    additionalProperties: &option
      type: [number, string, boolean, "null", array]
      minItems: 1
      items: {type: [number, string, boolean, "null"]}
properties:
  version: {const: 1}
  name:
    type: string
    description: use letters, digits, _, . and -, and any name but 'reference'
    pattern: &name ^[A-Za-z0-9][A-Za-z0-9_.-]{0,79}(?![\s\S])
    not: {pattern: "^[Rr][Ee][Ff][Ee][Rr][Ee][Nn][Cc][Ee]$", type: string}
  seed: {type: integer, minimum: 0}
  replicates: &count {type: integer, minimum: 1, maximum: 1000000}
  burn_in: &burn_in {type: integer, minimum: 0, maximum: 1000000000}
  batch_seconds: &positive {type: number, exclusiveMinimum: 0}
  reference: {type: string}
  skip: &patterns {type: [string, array], items: {type: string}}
  on_request: *patterns
  limits: &limits
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties:  # a cap only lowers a size, so it may be as high as you like
        replicates: {type: integer, minimum: 1}
        draws: {type: integer, minimum: 10}
        burn_in: {type: integer, minimum: 0}
  run: {type: [string, array], minItems: 1, items: {type: string}}
  experiments:
    type: object
    propertyNames: {pattern: *name, description: "use letters, digits, _, . and -"}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        title: {type: string}
        like: {type: string}
        replicates: *count
        burn_in: *burn_in
        mixing: {type: [boolean, integer], minimum: 0}
        plot: {type: [boolean, array], minItems: 1}
        race:
          type: object
          additionalProperties: false
          required: [seconds, error]
          properties:
            seconds: {type: number, exclusiveMinimum: 0, maximum: 1000000}
            error: {type: number, minimum: 0.005, exclusiveMaximum: 1}
        limits: *limits
        options: &options
          type: object
          additionalProperties:
            type: object
            additionalProperties: *option
        methods: &methods
          type: [string, array]
          minItems: 1
          items:
            type: [string, object]
            required: [method]
            additionalProperties: *option
            properties:
              method: {type: string}
              when: *when
              assumed_slab: {type: [string, array], minItems: 1, items: {type: string}}
        cases:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [when]
            properties: {when: *when, options: *options, burn_in_factor: *count}
  enter: *methods
  export:
    type: object
    additionalProperties: false
    properties: {replicates: *count}
  marginals:
    type: object
    additionalProperties: false
    properties: {chains: {type: integer, minimum: 2, maximum: 10000}, draws: *draws}
  regions:
    type: object
    additionalProperties: false
    properties: {points: {type: integer, minimum: 4, maximum: 10000}}
  designs:
    type: object
    additionalProperties: false
    properties: {d: {type: array, minItems: 1, items: *count}, replicates: *count}
  proof:
    type: object
    additionalProperties: false
    properties:
      d: {type: array, minItems: 1, items: *count}
      pairs: {type: integer, minimum: 100, maximum: 1000000}
      replicates: *count
  map:
    type: object
    additionalProperties: false
    properties:
      d: {type: integer, minimum: 2, maximum: 10000}
      q: &open_unit {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      delta:
        {type: array, minItems: 1, uniqueItems: true, items: {type: number, minimum: 0.001, maximum: 100}}
      sigma0:
        {type: array, minItems: 1, uniqueItems: true, items: {type: number, minimum: 0.0001, maximum: 1000}}
      tolerance: *open_unit
      simulations: *count
      max_steps: *count
  traces:
    type: object
    additionalProperties: false
    properties: {lags: *count}
