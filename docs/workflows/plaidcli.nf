process PLAIDCLI_PLAID {
    tag "${meta.id}"
    label 'process_medium'

    conda "${moduleDir}/environment.yml"
    // Build it from Containerfile. No registry can be named .invalid, and Nextflow adds none to a name with a host.
    container 'plaidcli.invalid/plaidcli:latest'

    input:
    // Fixed names keep a file's own name out of the command. plaidcli tells the format from the content.
    tuple val(meta), path(matrix, stageAs: 'matrix'), path(samples, stageAs: 'samples')

    output:
    // All that plaidcli report, enrich, compare and apply need. Keep these files together.
    tuple val(meta), path("*.{tsv,parquet,gmt,npz,json}"), emit: result
    tuple val(meta), path("*.layers.{tsv,parquet}"), emit: layers
    tuple val(meta), path("*.layer_genes.{tsv,parquet}"), emit: genes
    tuple val(meta), path("*.layer_samples.{tsv,parquet}"), emit: samples
    tuple val(meta), path("*.programs.{tsv,parquet}"), emit: programs
    tuple val(meta), path("*.gene_sets.gmt"), emit: gene_sets
    tuple val(meta), path("*.report.json"), emit: json
    tuple val(meta), path("*.report.html"), emit: html, optional: true
    tuple val(meta), path("*.figures"), emit: figures, optional: true
    tuple val(meta), path("*.treeview.cdt"), emit: treeview, optional: true
    tuple val(meta), path("*.plaidcli_mqc.json"), emit: multiqc
    tuple val("${task.process}"), val('plaidcli'), eval('plaidcli --version'), topic: versions, emit: versions_plaidcli

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = (task.ext.prefix ?: meta.id).toString().replace("'", "'\\''")
    def sheet = samples ? "--samples ${samples}" : ''
    """
    plaidcli plaid \\
        ${matrix} \\
        ${sheet} \\
        --out . \\
        --prefix '${prefix}' \\
        --jobs ${task.cpus} \\
        ${args}
    """

    stub:
    def ending = (task.ext.args ?: '').contains('parquet') ? 'parquet' : 'tsv'
    def prefix = (task.ext.prefix ?: meta.id).toString().replace("'", "'\\''")
    """
    touch -- '${prefix}'.{layers,layer_genes,layer_samples,programs}.${ending}
    touch -- '${prefix}'.{gene_sets.gmt,figure_data.npz,report.json,plaidcli_mqc.json}
    """
}
